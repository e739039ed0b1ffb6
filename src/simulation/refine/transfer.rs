//! Moves a solution along its routes, on the host.

use std::borrow::Cow;
use std::ops::Range;

use rayon::ThreadPool;
use rayon::prelude::*;

use super::Refiner;
use super::routes::Planner;
use crate::Result;
use crate::scheme::regrid::{Remap, Route, fetch};

impl Refiner {
    /// This rank's records on the new grid, from those on the old. Collective.
    pub(super) fn transfer(&self, planner: &Planner, records: &[f64], pool: &ThreadPool) -> Result<Vec<f64>> {
        let [old, new] = planner.problems;
        let (numbers, width) = (old.grid.element_nodes() * old.record_width(), old.record_width());
        let read =
            |run: Range<usize>| Ok(bytemuck::cast_slice(&records[run.start * numbers..run.end * numbers]).into());
        let fetched = fetch(planner.problems, numbers * size_of::<f64>(), read)?;
        let decoded = |(run, bytes): (Range<usize>, Vec<u8>)| (run, bytemuck::pod_collect_to_vec(&bytes).into());
        let own = (old.run_of(old.world.rank()), records.into());
        let held: Vec<(Range<usize>, Cow<[f64]>)> = fetched.into_iter().map(decoded).chain([own]).collect();
        let source = |element: usize| {
            let (run, records) = held.iter().find(|own| own.0.contains(&element)).expect("all have been fetched");
            Cow::from(&records[(element - run.start) * numbers..][..numbers])
        };
        let remaps = [false, true].map(|splits| Remap::new(old, splits));

        let follow = |(route, target): (Route, &mut [f64])| {
            let (targets, mut places) = (route.own_targets(new), Vec::from_iter(route.sources.map(source)));
            places.resize(route.places, Cow::default());
            for own in route.moves {
                let moved =
                    |records: &[f64]| self.moved(old, &remaps[usize::from(own.splits)], records, own.sides, route.sea);
                if own.splits {
                    let mut parted = vec![0.0; own.children.len() * numbers];
                    for (node, record) in planner.lattice.iter().zip(moved(&places[own.parent]).chunks(width)) {
                        parted[node * width..][..width].copy_from_slice(record);
                    }
                    own.children
                        .iter()
                        .zip(parted.chunks(numbers))
                        .for_each(|(&child, own)| places[child] = own.to_vec().into());
                } else {
                    let children = Vec::from_iter(own.children.iter().map(|&child| &places[child][..]));
                    places[own.parent] = moved(&planner.joined(&children.concat())).into();
                }
            }
            target
                .chunks_mut(numbers)
                .zip(targets)
                .for_each(|(target, (_, place))| target.copy_from_slice(&places[place]));
        };
        let (own, mut moved) = (new.run_of(new.world.rank()), vec![0.0; new.elements().len() * numbers]);
        let mut rest = &mut moved[..];
        let part = |elements: Range<usize>| {
            let count = elements.end.min(own.end) - elements.start.max(own.start);
            rest.split_off_mut(..count * numbers).expect("the routes cover the elements")
        };
        let parts: Vec<&mut [f64]> = planner.targets().map(part).collect();
        pool.install(|| planner.routes().zip(parts).for_each(follow));
        Ok(moved)
    }
}
