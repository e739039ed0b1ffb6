//! What no test of the command can bring about.

use std::fs;

use super::*;
use crate::{BackendChoice, ErrorKind, Precision, gpu};

#[test]
fn a_lost_device_leaves_the_last_checkpoint() {
    let scratch = tempfile::tempdir().unwrap();
    let (folder, unbroken) = (scratch.path().join("lost"), scratch.path().join("unbroken"));
    let options = Options::new(BackendChoice::Gpu, Precision::F32);
    let [early, late] = ["time.end=0.01", "time.end=0.02"].map(|end| {
        Case::load("sod", &[end, "output=(formats: [], snapshot_every: 0.01, history_every: 0.01)"]).unwrap()
    });
    let settings =
        |folder: &Path| RunOptions { folder: Some(folder.into()), resume: true, quiet: true, ..Default::default() };
    run(&early, &options, &settings(&folder)).unwrap();
    let saved = fs::read(folder.join(checkpoint::FILE)).unwrap();

    let (mut simulation, resuming) = (Simulation::new(&late, &options).unwrap(), settings(&folder));
    let device = gpu::tests::expose_device(&mut simulation);
    let driver = Driver::start(&late, &resuming, &folder, &mut simulation).unwrap();
    device.destroy();
    let error = driver.run().unwrap_err();
    assert!(error.kind() == ErrorKind::Run && error.to_string().contains("the GPU was lost"), "{error}");
    assert!(simulation.backend.state().is_err());
    assert!(fs::read_to_string(folder.join(summary::FILE)).unwrap().contains(r#""status": "failed""#));
    assert_eq!(fs::read(folder.join(checkpoint::FILE)).unwrap(), saved);

    let [resumed, whole] = [&folder, &unbroken].map(|folder| {
        let state = run(&late, &options, &settings(folder)).unwrap().simulation.backend.state().unwrap();
        (state, fs::read(folder.join(history::FILE)).unwrap())
    });
    assert_eq!(resumed, whole);
}
