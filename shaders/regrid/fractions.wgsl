// Moves the scalars by their fractions. The twin of `Family::scalar` in src/simulation/refine/family.rs.

// A node's fraction, and the ends of the range that it gives others, the lower one negated. One without mass has the `mean`, and gives none.
fn source_fraction(member: Member, scalar: u32, mean: real) -> real3 {
    let mass = carrier_mass(pooled_state(member));
    let fraction = pool[pool_slot(member)][VARIABLES + scalar] / max(mass, real_smallest);
    return select(real3(mean, -HUGE, -HUGE), real3(fraction, -fraction, fraction), mass > real_smallest);
}

fn survey_fractions(team: Team, scalar: u32) {
    var sums = real2();
    var ends = real2(-HUGE);
    for (var number = team.first; number < team_end(team, SOURCE); number += FAMILY_TEAM) {
        let member = member_of(team.family, SOURCE, number);
        sums += member_mass(member) * real2(pool[pool_slot(member)][VARIABLES + scalar], carrier_mass(pooled_state(member)));
        ends = max(ends, source_fraction(member, scalar, 0.0).yz);
    }
    sums = over_team(team, SUM, real4(sums, 0.0, 0.0)).xy;
    ends = over_team(team, LARGEST, real4(ends, 0.0, 0.0)).xy;
    if team.has_work && team.first == 0u {
        let mean = sums.x / max(sums.y, real_smallest);
        families[team.family].has_mass = real(sums.y > real_smallest);
        families[team.family].fractions[scalar] = array<real, 3>(mean, max(ends.x, -mean), max(ends.y, mean));
    }
}

// To high order, as far as that stays in the range around it.
fn carry_fraction(member: Member, scalar: u32) {
    let mean = families[member.family].fractions[scalar][0];
    var fraction = real(0.0);
    var span = span_of(member, EITHER_ORDER);
    for (var number = 0; number < span.count; number++) {
        fraction += shares_of(member, in_span(span, number))[HIGH_ORDER] * source_fraction(in_span(span, number), scalar, mean).x;
    }
    var ends = real2(-HUGE);
    span = span_of(member, WITH_NEIGHBOURS);
    for (var number = 0; number < span.count; number++) {
        ends = max(ends, source_fraction(in_span(span, number), scalar, mean).yz);
    }
    ends = select(real2(-mean, mean), ends, ends.y > -HUGE);
    arrivals[member_index(member)].fractions[scalar] = array<real, 3>(min(max(fraction, -ends.x), ends.y), ends.x, ends.y);
}

// How far a node's fraction is from the family's mean, and from the lower and the upper end of its own range or of the family's.
fn fraction_ways(member: Member, scalar: u32, is_own: bool) -> real3 {
    let own = arrivals[member_index(member)].fractions[scalar];
    let whole = families[member.family].fractions[scalar];
    return real3(whole[0], select(real2(-whole[1], whole[2]), real2(-own[1], own[2]), is_own)) - own[0];
}

// Moves the fractions towards an end of those ranges, until the total is the source's.
fn settle_fractions(team: Team, scalar: u32) {
    for (var turn = 0u; turn < 2u; turn++) {
        var sums = real3();
        for (var number = team.first; number < team_end(team, TARGET); number += FAMILY_TEAM) {
            let member = member_of(team.family, TARGET, number);
            sums += member_mass(member) * carrier_mass(pooled_state(member)) * fraction_ways(member, scalar, turn == 0u);
        }
        sums = over_team(team, SUM, real4(sums, 0.0)).xyz;
        let end = 1u + u32(sums.x > 0.0);
        let share = select(real(0.0), needed_share(abs(sums.x), abs(sums[end])), sums[end] != 0.0);
        for (var number = team.first; number < team_end(team, TARGET); number += FAMILY_TEAM) {
            let member = member_of(team.family, TARGET, number);
            arrivals[member_index(member)].fractions[scalar][0] += share * fraction_ways(member, scalar, turn == 0u)[end];
        }
    }
    for (var number = team.first; number < team_end(team, TARGET); number += FAMILY_TEAM) {
        let member = member_of(team.family, TARGET, number);
        var initial = background_of(member);
        let fraction = select(initial[VARIABLES + scalar], arrivals[member_index(member)].fractions[scalar][0], families[team.family].has_mass > 0.0);
        pool[pool_slot(member)][VARIABLES + scalar] = fraction * carrier_mass(pooled_state(member));
    }
}
