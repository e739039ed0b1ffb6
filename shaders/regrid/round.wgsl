// What the kernels of a change of mesh read and write. The host's side is src/gpu/round.rs.
//
// A *family* is a cell and its children, whose nodes form one lattice. One of the two is its *source*, and the other its *target*.
// A *round* moves some families that do not depend on each other, all in the same way.

const SOURCE = 0u;
const TARGET = 1u;
const CHILDREN = 1u << DIMENSION;

// The sources of a target's node along a line: those of either order, those of low order, and the one with the largest share in that.
struct Row {
    first: i32,
    end: i32,
    first_low: i32,
    end_low: i32,
    nearest: i32,
}

struct Round {
    families: u32,
    // Which side the children are.
    children: u32,
    pool_nodes: u32,
    rows: array<Row, 2u * NODES>,
    // Per family, where in the pool the parent is, and each child.
    places: array<u32>,
}

// What holds for a whole family.
struct Family {
    // Of water: see `Body`.
    body: array<real, 4>,
    // Whether the source has mass; and per scalar its mean fraction, minus the least, and the greatest.
    has_mass: real,
    fractions: array<array<real, 3>, SCALARS + 1u>,
}

// A state may move in two *ways*. The first is its deviation from the background. The second is all of it for an atmosphere, and for
// water its level, with the two sums that give the level at a shore.
struct Departure {
    cargo: array<Numbers, WAYS>,
    ranged: array<Quantities, WAYS>,
}

struct Arrival {
    // By order and way; on a curved mesh, once more when it has been evened out.
    cargo: array<array<Numbers, WAYS>, 2u + 2u * u32(CURVED)>,
    // By way, the largest share of the high order that keeps its bounds.
    factors: array<real, WAYS>,
    // Whether water has stood where it is.
    is_reached: real,
    // Per scalar its fraction, minus the least that it may have, and the greatest.
    fractions: array<array<real, 3>, SCALARS + 1u>,
}

// The elements that change, before, on their way and after; and their peaks, as planes.
@group(0) @binding(BINDINGS) var<storage, read_write> pool: array<Record>;
@group(0) @binding(BINDINGS + 1u) var<storage, read_write> pool_peaks: array<real>;
@group(0) @binding(BINDINGS + 2u) var<storage> this_round: Round;
// The weights along a line of each side, and the shares of each order. Then per family its sea, whether it has one, and the numbers of
// its nodes: on a curved mesh J and the shares that even out, and the background if there is one.
@group(0) @binding(BINDINGS + 3u) var<storage> round_tables: array<real>;
@group(0) @binding(BINDINGS + 4u) var<storage, read_write> families: array<Family>;
@group(0) @binding(BINDINGS + 5u) var<storage, read_write> departures: array<Departure>;
@group(0) @binding(BINDINGS + 6u) var<storage, read_write> arrivals: array<Arrival>;

const CURVED_NUMBERS = u32(CURVED) * (1u + 4u * DIMENSION);
const MEMBER_NUMBERS = CURVED_NUMBERS + u32(MOVES_DEVIATION) * WIDTH;

// A node of a family.
struct Member {
    family: u32,
    side: u32,
    at: vec3<i32>,
}

fn line_nodes(side: u32) -> u32 {
    return NODES << u32(side == this_round.children);
}

fn side_nodes(side: u32) -> u32 {
    return ELEMENT_NODES << (DIMENSION * u32(side == this_round.children));
}

fn member_of(family: u32, side: u32, number: u32) -> Member {
    return Member(family, side, indices(number, line_nodes(side)));
}

// Its place among the departures or the arrivals.
fn member_index(member: Member) -> u32 {
    return member.family * side_nodes(member.side) + number_in(member.at, line_nodes(member.side));
}

fn pool_slot(member: Member) -> u32 {
    let which = select(0u, 1u + number_in(member.at / i32(NODES), 2u), member.side == this_round.children);
    return this_round.places[member.family * (1u + CHILDREN) + which] * ELEMENT_NODES + number_in(member.at % i32(NODES), NODES);
}

fn pooled_state(member: Member) -> State {
    return state_in(pool[pool_slot(member)]);
}

// The invocations that share a family's nodes. One that is to spare has the last family, and no nodes.
struct Team {
    family: u32,
    first: u32,
    index: u32,
    has_work: bool,
}

fn team_of(invocation: Invocation) -> Team {
    let family = invocation_number(invocation) / FAMILY_TEAM;
    return Team(min(family, this_round.families - 1u), invocation.index % FAMILY_TEAM, invocation.index, family < this_round.families);
}

fn team_end(team: Team, side: u32) -> u32 {
    return side_nodes(side) * u32(team.has_work);
}

fn over_team(team: Team, operation: u32, values: real4) -> real4 {
    return reduce(operation, values, team.index, FAMILY_TEAM);
}

// Some of the source's nodes around one of the target's.
struct Span {
    family: u32,
    first: vec3<i32>,
    size: vec3<i32>,
    count: i32,
}

const EITHER_ORDER = 0u;
const OVERLAPPED = 1u;
const WITH_NEIGHBOURS = 2u;

fn span_of(member: Member, kind: u32) -> Span {
    let x = this_round.rows[member.at.x];
    let y = this_round.rows[member.at.y];
    let z = this_round.rows[member.at.z];
    var first = vec3(x.first, y.first, z.first);
    var end = vec3(x.end, y.end, z.end);
    if kind != EITHER_ORDER {
        let more = i32(kind == WITH_NEIGHBOURS);
        first = max(vec3(x.first_low, y.first_low, z.first_low) - more, vec3(0));
        end = min(vec3(x.end_low, y.end_low, z.end_low) + more, vec3(i32(line_nodes(SOURCE))));
    }
    let size = max((end - first) * DIRECTIONS, vec3(1));
    return Span(member.family, first * DIRECTIONS, size, size.x * size.y * size.z);
}

fn in_span(span: Span, number: i32) -> Member {
    return Member(span.family, SOURCE, span.first + vec3(number, number / span.size.x, number / (span.size.x * span.size.y)) % span.size);
}

fn nearest_source(member: Member) -> Member {
    let at = vec3(this_round.rows[member.at.x].nearest, this_round.rows[member.at.y].nearest, this_round.rows[member.at.z].nearest);
    return Member(member.family, SOURCE, at * DIRECTIONS);
}

// The shares of a source's node in a target's, by order.
fn shares_of(member: Member, other: Member) -> real2 {
    var shares = real2(1.0);
    for (var direction = 0u; direction < DIMENSION; direction++) {
        let entry = 4u * NODES + 2u * (u32(member.at[direction]) * line_nodes(SOURCE) + u32(other.at[direction]));
        shares *= real2(round_tables[entry], round_tables[entry + 1u]);
    }
    return shares;
}

fn family_numbers(family: u32) -> u32 {
    return 4u * NODES * (1u + NODES) + family * (2u + (1u + CHILDREN) * ELEMENT_NODES * MEMBER_NUMBERS);
}

fn member_number(member: Member, which: u32) -> real {
    let number = member.side * side_nodes(SOURCE) + number_in(member.at, line_nodes(member.side));
    return round_tables[family_numbers(member.family) + 2u + number * MEMBER_NUMBERS + which];
}

// J and the volume of a node, up to a factor that a family shares.
fn member_jacobian(member: Member) -> real {
    if CURVED {
        return member_number(member, 0u);
    }
    return 1.0;
}

fn member_mass(member: Member) -> real {
    var mass = member_jacobian(member);
    for (var direction = 0u; direction < DIMENSION; direction++) {
        mass *= round_tables[2u * NODES * member.side + u32(member.at[direction])];
    }
    return mass;
}

// See `Side` in src/scheme/regrid/route.rs.
fn background_of(member: Member) -> Record {
    var record = Record();
    for (var k = 0u; k < WIDTH * u32(MOVES_DEVIATION); k++) {
        record[k] = member_number(member, CURVED_NUMBERS + k);
    }
    return record;
}
