// Reductions within a workgroup, and teams of invocations that share an element.

const LARGEST = 0u;
const SUM = 1u;

var<workgroup> reduction: array<real4, WORKGROUP>;

// Combines the values of the invocations whose indices are equal modulo `apart`, and gives each of them the result.
fn reduce(operation: u32, value: real4, index: u32, apart: u32) -> real4 {
    workgroupBarrier();
    reduction[index] = value;
    for (var distance = WORKGROUP / 2u; distance >= apart; distance /= 2u) {
        workgroupBarrier();
        if index < distance {
            let other = reduction[index + distance];
            reduction[index] = select(max(reduction[index], other), reduction[index] + other, operation == SUM);
        }
    }
    workgroupBarrier();
    return reduction[index % apart];
}

// TEAM invocations take the nodes of an element in turn.
const TEAMS = WORKGROUP / TEAM;

// An invocation's first node; `end_of_turns` is where to stop.
fn team_site(invocation: Invocation) -> Site {
    let element = workgroup_number(invocation) * TEAMS + invocation.index % TEAMS;
    return Site(part.first_group + element / GROUP, element % GROUP, invocation.index / TEAMS);
}

fn end_of_turns(site: Site) -> u32 {
    return select(0u, ELEMENT_NODES, exists(site));
}

fn team_largest(value: real4, invocation: Invocation) -> real4 {
    if TEAM == 1u {
        return value;
    }
    return reduce(LARGEST, value, invocation.index, TEAMS);
}
