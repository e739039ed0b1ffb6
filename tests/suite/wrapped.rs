//! A user's system that is made of `ShallowWater`'s functions and its WGSL, which a built-in run replaces by a form with shores.

use subflux::math::{Lanes, Normal, Real};
use subflux::system::{Description, ShallowWater, System};
use subflux::{Case, Simulation};

use crate::support::*;

type State<L> = <ShallowWater as System>::State<L>;
type Terms<L> = <ShallowWater as System>::Terms<L>;
type Node<L> = <ShallowWater as System>::Node<L>;

#[derive(Clone, Debug)]
struct Pond(ShallowWater);

macro_rules! forward {
    ($($name:ident($($argument:ident: $type:ty),*) -> $result:ty;)*) => {$(
        #[inline(always)]
        fn $name<L: Lanes>(&self, $($argument: $type),*) -> $result {
            self.0.$name::<L>($($argument),*)
        }
    )*};
    (along $($name:ident($($argument:ident: $type:ty),*; $($rest:ident: $rest_type:ty),*) -> $result:ty;)*) => {$(
        #[inline(always)]
        fn $name<L: Lanes>(&self, $($argument: $type,)* n: impl Normal<L>, $($rest: $rest_type),*) -> $result {
            self.0.$name($($argument,)* n, $($rest),*)
        }
    )*};
}

impl System for Pond {
    const DESCRIPTION: Description = {
        let mut description = ShallowWater::DESCRIPTION;
        (description.name, description.dimensions, description.derived, description.isotropic) =
            ("Pond", None, &[], false);
        description
    };
    const WGSL: &'static str = ShallowWater::WGSL;

    type State<L: Lanes> = State<L>;
    type Terms<L: Lanes> = Terms<L>;
    type Node<L: Lanes> = Node<L>;

    fn parameters(&self) -> Vec<(&'static str, f64)> {
        self.0.parameters()
    }

    forward! {
        node(u: State<L>) -> Node<L>;
        primitive_node(w: State<L>) -> Node<L>;
        conserved(node: &Node<L>) -> State<L>;
        primitive(node: &Node<L>) -> State<L>;
        dissipated(u: State<L>) -> State<L>;
        entropy(node: &Node<L>) -> Real<L>;
        indicator(node: &Node<L>) -> Real<L>;
        bounded(k: usize, u: State<L>) -> Real<L>;
    }

    forward! { along
        flux(node: &Node<L>; c_h: Real<L>) -> State<L>;
        speeds(node: &Node<L>;) -> (Real<L>, Real<L>);
        least_speed(node: &Node<L>; c_h: Real<L>) -> Real<L>;
        volume_flux(k: usize, l: &Node<L>, r: &Node<L>; c_h: Real<L>) -> State<L>;
        symmetric(l: &Node<L>, r: &Node<L>;) -> Terms<L>;
        local(node: &Node<L>; g: Terms<L>) -> State<L>;
    }
}

#[test]
fn it_runs_as_the_built_in_system_does_where_the_bottom_is_smooth_and_wet() {
    let draft = WATER.on(cuboid(&[4, 3]), Shape::Front).with("step", "Fixed(1e-3)");
    let case = Case::parse_with(&draft.with("equations", "None").to_string(), Pond(ShallowWater::new(1.7))).unwrap();
    subflux::check_system(&case, &gpu()).unwrap();
    let built_in = draft.after(3, &cpu()).fields().unwrap();
    for options in [cpu(), gpu()] {
        let mut own = Simulation::new(&case, &options).unwrap();
        (0..3).for_each(|_| own.step().unwrap());
        assert_within(distance(&own.fields().unwrap(), &built_in), 200.0 * epsilon(&options), label(&options));
    }
}
