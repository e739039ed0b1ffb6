// Moves shallow water to other nodes, under which the bottom is another. The twin of src/simulation/refine/water.rs.

// The water of a family's source.
struct Body {
    // Whether heights count from the initial levels, as beside a dyke.
    is_relative: bool,
    // Whether it keeps its level, and the highest of that.
    is_lake: bool,
    top: real,
    is_all_wet: bool,
}

fn body_of(family: u32) -> Body {
    let numbers = families[family].body;
    return Body(numbers[0] > 0.0, numbers[1] > 0.0, numbers[2], numbers[3] > 0.0);
}

// A node's zero of height. Land whose initial level is its own height was never meant to be wet.
fn zero_height(member: Member, is_relative: bool) -> real {
    let initial = state_in(background_of(member))[0];
    return real(is_relative) * (initial.x - real(initial.x == initial.w) * FAR_ABOVE * NEGLIGIBLE_DENSITY);
}

fn member_heights(member: Member, is_relative: bool) -> real4 {
    let u = pooled_state(member);
    return heights_of(depth_of(u), bounded(0u, u) - zero_height(member, is_relative));
}

fn is_below_sea(member: Member, is_relative: bool, sea: real) -> bool {
    let u = pooled_state(member);
    let filled = max(sea - (u[0].w - zero_height(member, is_relative)), 0.0);
    return member_heights(member, is_relative).w < sea - NEGLIGIBLE_DENSITY || depth_of(u) > filled + 1e-6 * NEGLIGIBLE_DENSITY;
}

fn is_lake(heights: real4) -> bool {
    return heights.y > 0.0 && heights.x + heights.z <= 0.5 * heights.y;
}

fn find_body(team: Team) -> Body {
    let sea = round_tables[family_numbers(team.family)];
    let has_sea = round_tables[family_numbers(team.family) + 1u] > 0.0;
    var plain = NO_HEIGHTS;
    var relative = NO_HEIGHTS;
    // Whether any node began at the sea's level, lies below it by either count, and is not wet.
    var some = real4();
    for (var number = team.first; number < team_end(team, SOURCE); number += FAMILY_TEAM) {
        let member = member_of(team.family, SOURCE, number);
        let own = member_heights(member, false);
        plain = max(plain, own);
        relative = max(relative, member_heights(member, true));
        let has_stayed = abs(background_of(member)[0] - sea) <= NEGLIGIBLE_DENSITY;
        some = max(some, real4(vec4(has_stayed, is_below_sea(member, false, sea), is_below_sea(member, true, 0.0), own.y == 0.0)));
    }
    var initial_depth = real(0.0);
    for (var number = team.first; number < team_end(team, TARGET); number += FAMILY_TEAM) {
        let initial = state_in(background_of(member_of(team.family, TARGET, number)))[0];
        initial_depth = max(initial_depth, initial.x - initial.w);
    }
    plain = over_team(team, LARGEST, plain);
    relative = over_team(team, LARGEST, relative);
    some = over_team(team, LARGEST, some);
    initial_depth = over_team(team, LARGEST, real4(initial_depth)).x;

    let is_dry = plain.y == 0.0;
    let may_be_dyke = select(plain.w > plain.x, !has_sea || some.x > 0.0, is_dry);
    let is_calmer = is_dry || (is_lake(relative) && relative.x + relative.z < 0.5 * (plain.x + plain.z));
    var body = Body(false, select(is_lake(plain), has_sea && some.y == 0.0, is_dry), select(plain.x, sea, is_dry), some.w == 0.0);
    if may_be_dyke && is_calmer && initial_depth > NEGLIGIBLE_DENSITY {
        body = Body(true, !is_dry || some.z == 0.0, select(relative.x, real(0.0), is_dry), false);
    }
    if team.has_work && team.first == 0u {
        families[team.family].body = array<real, 4>(real(body.is_relative), real(body.is_lake), body.top, real(body.is_all_wet));
    }
    return body;
}

// A node's level, its fall from the top, and whether that counts. Land above the water says nothing of its level, and land that lies dry
// below it is behind a dyke.
fn level_cargo(member: Member, body: Body) -> real4 {
    let own = member_heights(member, body.is_relative);
    return real4(bounded(0u, pooled_state(member)), min(own.w - body.top, 0.0), real(own.y > 0.0 || own.w < body.top), 0.0);
}

fn is_reached(member: Member) -> bool {
    let body = body_of(member.family);
    let span = span_of(member, OVERLAPPED);
    var found = false;
    for (var number = 0; number < span.count; number++) {
        let other = in_span(span, number);
        found |= depth_of(pooled_state(other)) > 0.0 || member_heights(other, body.is_relative).w >= body.top - NEGLIGIBLE_DENSITY;
    }
    return found;
}

// The state with this `height`, which is its depth or by the second way its level; and with this share of the high order in the rest.
fn water_state(member: Member, way: u32, height: real, factor: real) -> State {
    var u = cargo_of(member, LOW_ORDER, 0u);
    u += (cargo_of(member, HIGH_ORDER, 0u) - u) * factor;
    let bottom = u[0].w + background_state(member, way)[0].w;
    u[0] = select(real4(height, u[0].yz, 0.0), real4(height - max(bottom, 0.0), u[0].yz, bottom), way == 1u);
    return lifted(u, bottom);
}

// The state with the level of the water around it, or else with this fall from the top. It keeps the velocity that it has by depth.
fn at_a_shore(member: Member, body: Body, overall: real) -> State {
    let by_depth = cargo_of(member, LOW_ORDER, 0u)[0];
    let bottom = by_depth.w + background_state(member, 0u)[0].w;
    let level = body.top + mean_fall(cargo_of(member, LOW_ORDER, 1u)[0].yz, overall) + zero_height(member, body.is_relative);
    var u = water_state(member, 1u, select(bottom, max(level, bottom), arrivals[member_index(member)].is_reached > 0.0), 0.0);
    u[0] = real4(u[0].x, select(real2(), by_depth.yz / by_depth.x * depth_of(u), by_depth.x > real_smallest), bottom);
    return u;
}

fn mean_fall(sums: real2, otherwise: real) -> real {
    return select(otherwise, sums.x / sums.y, sums.y > LEAST_SHARE);
}

// Gives the target its states. Each way has one of the `factors`.
fn settle_water(team: Team, factors: real2) {
    let body = body_of(team.family);
    // The falls and their count; and the nodes that would be under half as deep by level as by depth.
    var sums = real3();
    for (var number = team.first; number < team_end(team, TARGET); number += FAMILY_TEAM) {
        let member = member_of(team.family, TARGET, number);
        let is_shallow = depth_of(blended_state(member, 1u, 0.0)) < 0.5 * cargo_of(member, LOW_ORDER, 0u)[0].x;
        sums += real3(cargo_of(member, LOW_ORDER, 1u)[0].yz, real(is_shallow));
    }
    sums = over_team(team, SUM, real4(sums, 0.0)).xyz;
    for (var number = team.first; number < team_end(team, TARGET); number += FAMILY_TEAM) {
        let member = member_of(team.family, TARGET, number);
        let way = u32(body.is_lake);
        var u = blended_state(member, way, factors[way] * real(body.is_all_wet));
        if body.is_lake && !(body.is_all_wet && sums.z == 0.0) {
            u = at_a_shore(member, body, mean_fall(sums.xy, 0.0));
        }
        pool[pool_slot(member)] = record_of(u);
    }
}
