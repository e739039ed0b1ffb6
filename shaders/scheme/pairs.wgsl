// The sums of (8) for DGSEM of a high degree, with each pair's flux computed once.
//
// There every pair on a line counts, and a face that summed those which straddle it would compute each several times. So the
// nodes take their pairs in rounds, as in a tournament, and hand each flux on to their partner through `tile_faces`.

// S_jm times the flux of the node j at a site and node m of its line.
fn weighted_pair(site: Site, direction: u32, m: i32) -> Face {
    let j = site.at[direction];
    let pair = pair_flux(shifted(site, direction, min(m - j, 0)), shifted(site, direction, max(m - j, 0)), direction);
    return face_mul_add(pair, skew(min(j, m), max(j, m)) * select(real(-1.0), real(1.0), j < m), Face());
}

// Leaves the high-order flux of each inner face in `tile_faces`. A node works in the place of its upper face.
fn share_pairs(site: Site, direction: u32) {
    const COUNT = i32(NODES);
    let j = site.at[direction];
    var sum = Face();
    for (var distance = 1; 2 * distance <= COUNT; distance++) {
        // Nodes half a line apart are each other's partners, and have nothing to hand on.
        let hands_on = exists(site) && 2 * distance < COUNT;
        if exists(site) {
            let m = (j + distance) % COUNT;
            let pair = weighted_pair(site, direction, m);
            sum = face_mul_add(pair, 1.0, sum);
            if hands_on {
                store_face(face_item(shifted(site, direction, m - j), direction, 1u), pair);
            }
        }
        workgroupBarrier();
        if hands_on {
            sum = face_minus(sum, stored_face(face_item(site, direction, 1u)));
        }
        workgroupBarrier();
    }
    if exists(site) {
        store_face(face_item(site, direction, 1u), sum);
    }
    workgroupBarrier();

    // All the nodes' sums cancel, so a face may take those between it and the nearer end.
    let is_lower = 2 * j < LAST;
    sum = Face();
    for (var l = select(j + 1, 0, is_lower); l <= select(LAST, j, is_lower) && exists(site); l++) {
        let own = stored_face(face_item(shifted(site, direction, l - j), direction, 1u));
        sum = face_mul_add(own, select(real(-1.0), real(1.0), is_lower), sum);
    }
    workgroupBarrier();
    if exists(site) {
        store_face(face_item(site, direction, 1u), sum);
    }
    workgroupBarrier();
}
