// Posts to the ledger: see src/scheme/ledger.rs. The twin of src/cpu/kernels/ledger.rs.
//
// The ledger counts from the start of a batch, and has two *pages*. A step carries the one over to the other and adds to that, so a
// step that is undone leaves the page before it whole. A page has each node's entries, and then each boundary ghost's sums.

// The page of step number `step` of the batch, which counts from one.
fn page(step: u32) -> u32 {
    return part.ledger + step % 2u * (ENTRIES * part.nodes + GHOST_SUMS * part.boundary_ghosts);
}

fn entry_item(entry: u32, slot: u32) -> u32 {
    return entry * part.nodes + slot;
}

fn ghost_item(sum: u32, ghost: u32) -> u32 {
    return ENTRIES * part.nodes + sum * part.boundary_ghosts + ghost;
}

// Adds to an item. The first to do so in a stage `opens` it.
fn add_to_item(item: u32, amount: real, opens: bool) {
    let is_carried = opens && stage.index == 0u;
    let before = scratch[page(control.started - u32(is_carried)) + item];
    scratch[page(control.started) + item] = select(before, real(0.0), is_carried && control.started == 1u) + amount;
}

// What this invocation has posted at its node, until `keep_entries` adds it to the ledger.
var<private> posted: array<real, ENTRIES + 1u>;

fn post(cause: u32, amounts: Record) {
    post_weighted(cause, amounts, select(stage.increment_weight, stage.result_weight, cause >= CAUSE_FRICTION));
}

fn post_weighted(cause: u32, amounts: Record, weight: real) {
    for (var entry = FIRST_ENTRY[cause]; entry < FIRST_ENTRY[cause + 1u]; entry++) {
        posted[entry] += weight * amounts[POSTED[entry]];
    }
}

fn has_entries(cause: u32) -> bool {
    return FIRST_ENTRY[cause] < FIRST_ENTRY[cause + 1u];
}

fn keep_entries(slot: u32, opens: bool) {
    for (var entry = 0u; entry < ENTRIES; entry++) {
        if (opens && stage.index == 0u) || posted[entry] != 0.0 {
            add_to_item(entry_item(entry, slot), posted[entry], opens);
        }
    }
}

// An item after the steps of the batch that stand.
fn standing_item(item: u32) -> real {
    let steps = control.started - u32(atomicLoad(&control.fault) != NONE || control.allowed >= 0.0);
    return select(scratch[page(steps) + item], real(0.0), steps == 0u);
}
