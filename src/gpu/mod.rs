//! The GPU back end.

mod adapter;

use std::sync::Arc;

pub(crate) use adapter::Adapter;

use crate::scheme::{Backend, Problem};
use crate::{Error, Precision, Result};

pub(crate) fn backend(_: Arc<Problem>, _: &Adapter, _: Precision, _: Option<usize>) -> Result<Box<dyn Backend>> {
    Err(Error::run("this build has no GPU kernels; take --backend cpu"))
}
