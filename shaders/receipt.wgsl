// The last dispatch of every compute pass: see src/gpu/receipt.rs. This file is a shader of its own.

struct Receipt {
    // What the latest group of copies has left.
    ticket: u32,
    // A hash of the tickets that each pass so far has found.
    chain: u32,
}

@group(0) @binding(0) var<storage, read_write> receipt: Receipt;

@compute @workgroup_size(1)
fn sign_receipt() {
    receipt.chain = receipt.chain * 31u + receipt.ticket + 1u;
}
