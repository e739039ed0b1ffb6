//! The native part of the Python package: the Rust API with Python's types. `subflux/_native.pyi` has its signatures.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, PoisonError, TryLockError};
use std::thread;
use std::time::{Duration, Instant};

use numpy::{IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use subflux::{BackendChoice, ErrorKind, Precision};

pyo3::create_exception!(
    subflux,
    InputError,
    PyValueError,
    "A case, a file or an argument was refused before any work."
);
pyo3::create_exception!(
    subflux,
    RunError,
    PyRuntimeError,
    "A run failed: an invalid state, a lost device, a full disk."
);

/// How often Python gets to handle a signal and to show progress.
const PAUSE: Duration = Duration::from_millis(100);

type Array<'py> = Bound<'py, PyArray1<f64>>;

fn exception(error: subflux::Error) -> PyErr {
    match error.kind() {
        ErrorKind::Input => InputError::new_err(error.to_string()),
        _ => RunError::new_err(error.to_string()),
    }
}

/// Does some work without the GIL.
fn detached<T: Send>(py: Python, work: impl FnOnce() -> subflux::Result<T> + Send) -> PyResult<T> {
    py.detach(work).map_err(exception)
}

/// Lets Python handle its signals, and tells `progress` the time.
fn attend(progress: &Py<PyAny>, time: f64) -> PyResult<()> {
    Python::attach(|py| py.check_signals().and_then(|()| progress.call1(py, (time,)).map(drop)))
}

fn words(texts: &[String]) -> Vec<&str> {
    texts.iter().map(String::as_str).collect()
}

#[pyclass(frozen)]
struct Case(subflux::Case);

#[pymethods]
impl Case {
    #[staticmethod]
    fn load(py: Python, source: PathBuf, overrides: Vec<String>) -> PyResult<Self> {
        detached(py, || subflux::Case::load(source, &words(&overrides))).map(Self)
    }

    #[staticmethod]
    fn parse(py: Python, text: &str) -> PyResult<Self> {
        detached(py, || subflux::Case::parse(text)).map(Self)
    }

    fn overridden(&self, py: Python, overrides: Vec<String>) -> PyResult<Self> {
        detached(py, || self.0.overridden(&words(&overrides))).map(Self)
    }

    fn text(&self) -> String {
        self.0.to_ron()
    }

    fn end(&self) -> f64 {
        self.0.time.end
    }
}

#[pyclass(frozen)]
struct Options(subflux::Options);

#[pymethods]
impl Options {
    #[new]
    #[pyo3(signature = (backend, precision, threads, adapter))]
    fn new(backend: &str, precision: Option<&str>, threads: Option<usize>, adapter: Option<String>) -> PyResult<Self> {
        let refuse = |what: &str, found: &str, known: &str| {
            Err(InputError::new_err(format!("unknown {what} `{found}`. The choices are {known}")))
        };
        let mut options = subflux::Options::default();
        options.backend = match backend {
            "auto" => BackendChoice::Auto,
            "gpu" => BackendChoice::Gpu,
            "cpu" => BackendChoice::Cpu,
            other => return refuse("backend", other, "auto, gpu, cpu"),
        };
        options.precision = match precision {
            None => None,
            Some("f32") => Some(Precision::F32),
            Some("f64") => Some(Precision::F64),
            Some(other) => return refuse("precision", other, "f32, f64"),
        };
        (options.threads, options.adapter) = (threads, adapter);
        Ok(Self(options))
    }
}

#[pyclass(frozen)]
struct Fields(subflux::Fields);

#[pymethods]
impl Fields {
    fn time(&self) -> f64 {
        self.0.time()
    }

    fn names(&self) -> Vec<&str> {
        self.0.names().collect()
    }

    fn get<'py>(&self, py: Python<'py>, name: &str) -> Option<Array<'py>> {
        self.0.get(name).map(|values| PyArray1::from_slice(py, values))
    }

    fn positions<'py>(&self, py: Python<'py>) -> Array<'py> {
        self.0.positions().into_flattened().into_pyarray(py)
    }

    fn weights<'py>(&self, py: Python<'py>) -> Array<'py> {
        self.0.weights().into_pyarray(py)
    }

    fn mesh(&self) -> (usize, usize, [[f64; 3]; 2]) {
        (self.0.dimension(), self.0.nodes_per_direction(), self.0.bounding_box())
    }

    fn sample<'py>(&self, py: Python<'py>, points: PyReadonlyArray1<f64>) -> PyResult<Vec<(String, Array<'py>)>> {
        let points = points.to_vec()?;
        let columns = py.detach(|| self.0.sample(points.as_chunks().0));
        Ok(columns.into_iter().map(|(name, values)| (name, values.into_pyarray(py))).collect())
    }
}

#[pyclass(frozen)]
struct Simulation(Mutex<subflux::Simulation>);

impl Simulation {
    /// Works on the simulation without the GIL. To wait for another thread could be to wait for ever.
    fn with<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&mut subflux::Simulation) -> subflux::Result<T> + Send,
    ) -> PyResult<T> {
        py.detach(|| match self.0.try_lock() {
            Ok(mut simulation) => work(&mut simulation).map_err(exception),
            Err(TryLockError::WouldBlock) => Err(RunError::new_err("another thread is using this simulation")),
            Err(TryLockError::Poisoned(_)) => Err(RunError::new_err("this simulation has crashed before")),
        })
    }
}

#[pymethods]
impl Simulation {
    #[new]
    fn new(py: Python, case: &Case, options: &Options) -> PyResult<Self> {
        detached(py, || subflux::Simulation::new(&case.0, &options.0)).map(Mutex::new).map(Self)
    }

    fn status(&self, py: Python) -> PyResult<(f64, u64, usize, String)> {
        self.with(py, |own| Ok((own.time(), own.steps(), own.nodes(), own.precision().to_string())))
    }

    fn warnings(&self, py: Python) -> PyResult<Vec<String>> {
        self.with(py, |simulation| Ok(simulation.warnings().into()))
    }

    fn doubts(&self, py: Python) -> PyResult<Vec<(&'static str, String)>> {
        self.with(py, |simulation| Ok(simulation.doubts()?.into_iter().map(|doubt| (doubt.kind, doubt.text)).collect()))
    }

    fn step(&self, py: Python) -> PyResult<()> {
        self.with(py, subflux::Simulation::step)
    }

    fn advance_to(&self, py: Python, time: f64, progress: Py<PyAny>) -> PyResult<()> {
        let (mut attended, mut outcome) = (Instant::now(), Ok(()));
        let go_on = |now: f64| {
            if attended.elapsed() >= PAUSE {
                (outcome, attended) = (attend(&progress, now), Instant::now());
            }
            outcome.is_ok()
        };
        self.with(py, |simulation| simulation.advance_while(time, go_on))?;
        outcome
    }

    fn fields(&self, py: Python, derived: Vec<String>) -> PyResult<Fields> {
        self.with(py, |simulation| simulation.fields_with(&derived)).map(Fields)
    }

    fn set_state(&self, py: Python, variables: Vec<(String, PyReadonlyArray1<f64>)>) -> PyResult<()> {
        // Copied, as Python may change an array once it has the GIL back.
        let copies = variables
            .iter()
            .map(|(name, values)| Ok((name.as_str(), values.to_vec()?)))
            .collect::<PyResult<Vec<_>>>()?;
        let variables: Vec<(&str, &[f64])> = copies.iter().map(|(name, values)| (*name, &values[..])).collect();
        self.with(py, |simulation| simulation.set_state(&variables))
    }

    fn diagnostics(&self, py: Python) -> PyResult<Vec<(String, f64)>> {
        self.with(py, |simulation| {
            Ok(simulation.diagnostics()?.iter().map(|(name, value)| (name.into(), value)).collect())
        })
    }

    fn errors(&self, py: Python) -> PyResult<Vec<(&'static str, f64, f64)>> {
        self.with(py, |simulation| {
            Ok(simulation.errors()?.into_iter().flatten().map(|norms| (norms.name, norms.l2, norms.linf)).collect())
        })
    }
}

#[pyclass(frozen)]
struct RunFolder(subflux::RunFolder);

#[pymethods]
impl RunFolder {
    #[new]
    fn new(py: Python, folder: PathBuf) -> PyResult<Self> {
        detached(py, || subflux::RunFolder::open(folder)).map(Self)
    }

    fn case(&self, py: Python) -> PyResult<Case> {
        detached(py, || self.0.case()).map(Case)
    }

    fn state(&self, py: Python) -> PyResult<Fields> {
        detached(py, || self.0.state()).map(Fields)
    }

    fn snapshot_times(&self, py: Python) -> PyResult<Vec<f64>> {
        detached(py, || self.0.snapshot_times())
    }

    fn snapshot(&self, py: Python, index: usize) -> PyResult<Fields> {
        detached(py, || self.0.snapshot(index)).map(Fields)
    }
}

/// Runs a case on a thread of its own, while this one attends to Python. An exception there stops it with a checkpoint.
#[pyfunction]
#[pyo3(signature = (case, options, folder, resume, overwrite, progress))]
fn run(
    py: Python,
    case: &Case,
    options: &Options,
    folder: Option<PathBuf>,
    resume: bool,
    overwrite: bool,
    progress: Py<PyAny>,
) -> PyResult<PathBuf> {
    let mut settings = subflux::RunOptions::default();
    (settings.folder, settings.resume, settings.overwrite, settings.quiet) = (folder, resume, overwrite, true);
    let (settings, (running, ended)) = (&settings, mpsc::channel::<()>());
    let work = move || {
        let _running = running;
        subflux::run(&case.0, &options.0, settings).map(|outcome| outcome.folder)
    };
    py.detach(move || {
        thread::scope(|scope| {
            let (worker, mut attended) =
                (thread::Builder::new().stack_size(8 << 20).spawn_scoped(scope, work)?, Ok(()));
            while attended.is_ok() && ended.recv_timeout(PAUSE) == Err(RecvTimeoutError::Timeout) {
                let time = *settings.time.lock().unwrap_or_else(PoisonError::into_inner);
                attended = attend(&progress, time);
            }
            settings.stop.store(true, Ordering::Relaxed);
            let outcome = worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            outcome.map_err(exception).and_then(|outcome| attended.map(|()| outcome))
        })
    })
}

/// The `subflux` command.
#[pyfunction]
fn main(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| subflux::cli::main_with(arguments))
}

#[pyfunction]
fn variants_with_data() -> Vec<&'static str> {
    subflux::Case::variants_with_data()
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{Case, Fields, InputError, Options, RunError, RunFolder, Simulation, main, run, variants_with_data};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
