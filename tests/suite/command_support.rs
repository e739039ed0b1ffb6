//! Running the binary in a scratch folder, and reading what it leaves there.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::Value;

pub const BINARY: &str = env!("CARGO_BIN_EXE_subflux");

/// A shock between walls: a few steps per history row, and every kind of output but pictures.
pub const TUBE: &str = r#"(
    title: "Tube",
    equations: Euler(gamma: 1.4),
    mesh: Box(min: [0], max: [1], elements: [16]),
    limiter: (indicator: Loehner, bounds: [LocalDensity, LocalEntropy]),
    initial: { "rho": "if(x < 0.5, 1, 0.125)", "p": "if(x < 0.5, 1, 0.1)" },
    boundaries: { "x_min": Wall, "x_max": Wall },
    time: (end: 0.125),
    output: (snapshot_every: 0.0625, history_every: 0.01, formats: [Vtu], slices: [(name: "all", from: [0], to: [1], points: 16)]),
)"#;

/// A working directory that holds [`TUBE`] as `tube.ron`.
pub struct Scratch(tempfile::TempDir);

/// What a process has printed.
pub struct Printed {
    pub out: String,
    pub err: String,
}

impl Scratch {
    pub fn new() -> Self {
        let scratch = Self(tempfile::tempdir().unwrap());
        scratch.write("tube.ron", TUBE);
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// `program` with the words of `arguments`.
    pub fn command(&self, program: &str, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn spawn(&self, arguments: &str) -> Running {
        Running::start(&mut self.command(BINARY, arguments))
    }

    #[cfg(unix)]
    pub fn spawn_with_ulimit(&self, limit: &str, arguments: &str) -> Running {
        let script = format!(r#"ulimit {limit} && exec "$0" "$@""#);
        Running::start(self.command("sh", "-c").args([&script, BINARY]).args(arguments.split_whitespace()))
    }

    /// Runs `subflux`, which must exit with `code`.
    #[track_caller]
    pub fn exits(&self, code: i32, arguments: &str) -> Printed {
        self.spawn(arguments).exits(code)
    }

    #[track_caller]
    pub fn ok(&self, arguments: &str) -> Printed {
        self.exits(0, arguments)
    }

    /// `subflux` must call this bad input, and give `reason`.
    #[track_caller]
    pub fn refuses(&self, arguments: &str, reason: &str) {
        assert_says(&self.exits(2, arguments).err, reason);
    }

    pub fn summary(&self, folder: &str) -> Value {
        serde_json::from_slice(&self.read(&format!("{folder}/summary.json"))).unwrap()
    }

    /// A column of the complete rows of a history, which may still be growing or not be there yet.
    pub fn history(&self, folder: &str, column: &str) -> Vec<f64> {
        let text = fs::read_to_string(self.path(folder).join("history.csv")).unwrap_or_default();
        let mut lines = text.split_inclusive('\n').filter_map(|line| line.strip_suffix('\n'));
        let Some(header) = lines.next() else { return Vec::new() };
        let index = header.split(',').position(|name| name == column).unwrap();
        lines.map(|line| line.split(',').nth(index).unwrap().parse().unwrap()).collect()
    }

    /// The files of a folder, by name.
    pub fn files(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let paths = fs::read_dir(self.path(folder)).unwrap().map(|entry| entry.unwrap().path());
        let entry = |path: PathBuf| (path.file_name().unwrap().to_str().unwrap().into(), fs::read(&path).unwrap());
        paths.filter(|path| path.is_file()).map(entry).collect()
    }

    /// The names of a folder's visible files.
    pub fn names(&self, folder: &str) -> String {
        self.files(folder).into_keys().filter(|name| !name.starts_with('.')).collect::<Vec<_>>().join(" ")
    }

    /// The header and the records of a folder's checkpoint, read as `docs/checkpoints.md` says.
    fn checkpoint(&self, folder: &str) -> (Value, Vec<u8>) {
        let bytes = self.read(&format!("{folder}/checkpoint.bin"));
        let end = 16 + u32::from_le_bytes(bytes[12..16].try_into().unwrap()) as usize;
        (serde_json::from_slice(&bytes[16..end]).unwrap(), bytes[end + 4..].to_vec())
    }

    pub fn header(&self, folder: &str) -> Value {
        self.checkpoint(folder).0
    }

    /// The state in a folder's checkpoint.
    pub fn state(&self, folder: &str) -> Vec<f64> {
        let (header, records) = self.checkpoint(folder);
        let [width, nodes] = ["number_bytes", "element_nodes"].map(|key| header[key].as_u64().unwrap() as usize);
        let length = width * nodes * header["variables"].as_array().unwrap().len();
        let number = |bytes: &[u8]| match width {
            4 => f32::from_le_bytes(bytes.try_into().unwrap()).into(),
            _ => f64::from_le_bytes(bytes.try_into().unwrap()),
        };
        records.chunks(length + 4).flat_map(|record| record[..length].chunks(width).map(number)).collect()
    }

    /// The largest difference between the states of two folders.
    pub fn distance(&self, first: &str, second: &str) -> f64 {
        let (first, second) = (self.state(first), self.state(second));
        assert!(first.len() == second.len() && !first.iter().chain(&second).any(|value| value.is_nan()));
        // An arrival that is still to come is infinite.
        first.iter().zip(second).map(|(&a, b)| if a == b { 0.0 } else { (a - b).abs() }).reduce(f64::max).unwrap()
    }

    /// Two folders have the same state, history and snapshots, to the bit.
    #[track_caller]
    pub fn assert_same_run(&self, first: &str, second: &str) {
        assert_eq!(self.distance(first, second), 0.0);
        let [first, second] = [first, second].map(|folder| {
            let mut files = self.files(folder);
            let varies = ["checkpoint", "summary", "case", ".subflux"];
            files.retain(|name, _| !varies.iter().any(|start| name.starts_with(start)));
            files
        });
        assert!(first.keys().eq(second.keys()), "{:?} against {:?}", first.keys(), second.keys());
        first.iter().for_each(|(name, bytes)| assert!(*bytes == second[name], "{name} differs"));
    }
}

/// A process that does not outlive a failed test.
pub struct Running(Option<Child>);

impl Running {
    pub fn start(command: &mut Command) -> Self {
        Self(Some(command.spawn().unwrap_or_else(|error| panic!("{command:?}: {error}"))))
    }

    #[track_caller]
    pub fn exits(mut self, code: i32) -> Printed {
        let output = self.0.take().unwrap().wait_with_output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        assert_eq!(output.status.code(), Some(code), "{out}{err}");
        Printed { out, err }
    }

    /// Waits for `condition`, which must come while the process lives.
    #[track_caller]
    pub fn until(mut self, condition: impl Fn() -> bool) -> Self {
        while !condition() {
            if self.0.as_mut().unwrap().try_wait().unwrap().is_some() {
                panic!("the process ended early: {}", self.exits(0).err);
            }
            std::thread::sleep(Duration::from_millis(1));
        }
        self
    }

    #[cfg(unix)]
    pub fn signal(self, name: &str) -> Self {
        let script = format!("kill -s {name} {}", self.0.as_ref().unwrap().id());
        assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
        self
    }
}

impl Drop for Running {
    /// As `kill -9` does.
    fn drop(&mut self) {
        if let Some(child) = &mut self.0 {
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}

#[track_caller]
pub fn assert_says(text: &str, part: &str) {
    assert!(text.contains(part), "`{part}` is not in:\n{text}");
}
