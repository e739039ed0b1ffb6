// What the subcell faces post to the ledger, and its integrals. The twin of src/cpu/scheme/budgets.rs.
//
// A face's two nodes see the same F, so only the rest of the staggered flux changes a total.

// Per face of this invocation's node, what its antidiffusion would post.
var<private> asymmetry: array<array<real, FACE_ENTRIES + 1u>, FACES>;

// The antisymmetric part of the node's lower (side 0) or upper face.
fn antisymmetric_of(site: Site, direction: u32, side: u32) -> State {
    if HAS_ANTISYMMETRIC_PARTS {
        return state_of(tile_antisymmetric[face_item(site, direction, side)]);
    }
    return State();
}

// Posts what the two faces of the substep add to a node.
fn post_faces(kind: u32, site: Site, direction: u32, lower: Face, upper: Face) {
    let scale = substep_scale(site, direction);
    if has_entries(CAUSE_TERMS) {
        let terms = local(node(state_at(site)), metric(site, direction), lower.g - upper.g) + (from_axis(site, direction, 0u) - from_axis(site, direction, 1u));
        post(CAUSE_TERMS, record_of((terms - antisymmetric_of(site, direction, 0u) - antisymmetric_of(site, direction, 1u)) * scale));
    }
    if GRAVITY_ON_FACES {
        post(CAUSE_GRAVITY, record_of(net_flux(kind, site, direction, lower, upper, State()) * scale));
    }
    if POSTS_ON_MORTARS {
        post(select(CAUSE_TERMS, CAUSE_GRAVITY, GRAVITY_ON_FACES), record_of(unshared(site, direction) * scale));
    }
}

fn keep_asymmetry(site: Site, direction: u32, side: u32, face: Face) {
    let inwards = 1.0 - 2.0 * real(side);
    let terms = local(node(state_at(site)), metric(site, direction), face.g) + from_axis(site, direction, side) - antisymmetric_of(site, direction, side) * inwards;
    let seen = array(numbers_of(terms), numbers_of(seen_antidiffusion(site, direction, side, face, State())));
    for (var entry = 0u; entry < FACE_ENTRIES; entry++) {
        let amount = seen[u32(entry >= FIRST_ENTRY[CAUSE_GRAVITY])][POSTED[entry] % VARIABLES];
        asymmetry[(2u * direction + side) % FACES][entry] = amount * inwards * substep_scale(site, direction);
    }
}

// Posts the `share` of a face's that the bounds have left.
fn post_antidiffusion(face: u32, share: real) {
    for (var entry = 0u; entry < FACE_ENTRIES; entry++) {
        posted[entry] += stage.increment_weight * share * asymmetry[face][entry];
    }
}

// Tally `number` of a node: what the stages have added to ∫ α, which this clears; then the entries.
fn take_tally(number: u32, slot: u32) -> real {
    var amount = real(0.0);
    if number == 0u {
        amount = plane_at(PLANE_ALPHA_SUM, slot);
        set_plane(PLANE_ALPHA_SUM, slot, 0.0);
    } else if number <= ENTRIES {
        amount = node_mass(site_of(slot)) * standing_item(entry_item(number - 1u, slot));
    }
    return amount;
}

@compute @workgroup_size(WORKGROUP)
fn tally(invocation: Invocation) {
    for (var vector = 0u; vector < TALLY_VECTORS; vector++) {
        let k = 4u * vector;
        var sums = real4();
        for (var own = 0u; own < NODES_PER_SUM; own++) {
            let slot = summed_slot(invocation, own);
            // Written out, since FXC cannot assign by a running index here.
            if slot < part.nodes {
                sums += real4(take_tally(k, slot), take_tally(k + 1u, slot), take_tally(k + 2u, slot), take_tally(k + 3u, slot));
            }
        }
        leave_partial(invocation, SUM, part.nodes, workgroup_number(invocation) * TALLY_VECTORS + vector, sums);
    }
}
