// Reductions within a workgroup.

const LARGEST = 0u;
const SUM = 1u;

// No workgroup is larger.
var<workgroup> reduction: array<real4, WORKGROUP>;

// Combines the values of each `size` consecutive invocations, and gives each of them the result.
fn reduce(operation: u32, value: real4, index: u32, size: u32) -> real4 {
    if size == 1u {
        return value;
    }
    workgroupBarrier();
    reduction[index] = value;
    let place = index % size;
    for (var distance = 1u; distance < size; distance *= 2u) {
        workgroupBarrier();
        if place % (2u * distance) == 0u && place + distance < size && index + distance < WORKGROUP {
            let other = reduction[index + distance];
            reduction[index] = select(max(reduction[index], other), reduction[index] + other, operation == SUM);
        }
    }
    workgroupBarrier();
    return reduction[index - place];
}
