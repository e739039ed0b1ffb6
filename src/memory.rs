//! How much memory a run may take, so that one that needs more is refused and not killed.

use std::fs;
use std::path::Path;

use indicatif::HumanBytes;

/// Every host has this much, so less is not worth a look.
const TRIFLE: f64 = (64 << 20) as f64;

/// Whether each of `processes` on this host can have `bytes`. If not, the end of a sentence that says so: "about …".
pub(crate) fn check(bytes: f64, processes: usize) -> Result<(), String> {
    if bytes * (processes as f64) < TRIFLE {
        return Ok(());
    }
    let exceeded = |(sharing, limit, who): (usize, Option<u64>, &str)| {
        let limit = limit.filter(|&limit| bytes * sharing as f64 > limit as f64)?;
        Some(format!("about {} of memory, and {who} {}", amount(bytes * sharing as f64), HumanBytes(limit)))
    };
    limits(processes).into_iter().find_map(exceeded).map_or(Ok(()), Err)
}

/// The bytes that each of them can have.
pub(crate) fn room(processes: usize) -> f64 {
    let each = |(sharing, limit, _): (usize, Option<u64>, &str)| Some(limit? as f64 / sharing as f64);
    limits(processes).into_iter().filter_map(each).fold(f64::INFINITY, f64::min)
}

/// How many of them share each limit, its bytes if there is one, and who sets it.
fn limits(processes: usize) -> [(usize, Option<u64>, &'static str); 3] {
    let mut host = sysinfo::System::new();
    host.refresh_memory();
    // Outside Linux these files are missing, and no limit follows from them.
    let own = |name: &str| fs::read_to_string(Path::new("/proc/self").join(name)).unwrap_or_default();
    [
        (processes, Some(host.total_memory()).filter(|&total| total > 0), "this host has"),
        (processes, group_limit(Path::new("/sys/fs/cgroup"), &own("cgroup")), "the job or container may take"),
        (1, process_room(&own("limits"), &own("status")), "ulimit leaves this process"),
    ]
}

/// The bytes that this process holds, and the most that it has; zero outside Linux.
pub(crate) fn resident() -> [f64; 2] {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    ["VmRSS:", "VmHWM:"].map(|name| 1024.0 * entry(&status, name).unwrap_or(0) as f64)
}

/// The first number in a line of one of the process's tables.
fn entry(table: &str, name: &str) -> Option<u64> {
    table.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()?.parse().ok()
}

/// Any number of bytes as text.
pub(crate) fn amount(bytes: f64) -> String {
    if bytes < u64::MAX as f64 { HumanBytes(bytes as u64).to_string() } else { format!("{bytes:.1e} bytes") }
}

/// The tightest limit on the control groups in `membership` and on their ancestors, where Slurm sets a job's.
fn group_limit(root: &Path, membership: &str) -> Option<u64> {
    let limit = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, file) = match controllers {
            "" => (root.into(), "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => (root.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        let read = |group: &Path| fs::read_to_string(mount.join(group).join(file)).ok()?.trim().parse().ok();
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(read).min()
    };
    membership.lines().filter_map(limit).min()
}

/// What `ulimit -v` and `ulimit -d` leave, from the process's tables of `limits` and of its `status`.
fn process_room(limits: &str, status: &str) -> Option<u64> {
    let room = |(limit, used)| Some(entry(limits, limit)?.saturating_sub(1024 * entry(status, used)?));
    [("Max address space", "VmSize:"), ("Max data size", "VmData:")].into_iter().filter_map(room).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_s_limit_is_found_above_its_task() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("slurm/memory.max", "9000\n"),
            ("slurm/job_7/memory.max", "4000\n"),
            ("slurm/job_7/task_0/memory.max", "max\n"),
            ("memory/memory.limit_in_bytes", "3000\n"),
        ] {
            fs::create_dir_all(root.path().join(file).parent().unwrap()).unwrap();
            fs::write(root.path().join(file), limit).unwrap();
        }
        assert_eq!(group_limit(root.path(), "0::/slurm/job_7/task_0\n"), Some(4000));
        // A container sees its own group as the root, under the host's name for it.
        assert_eq!(group_limit(root.path(), "5:cpu,cpuacct:/slurm\n4:memory:/docker/abc\n"), Some(3000));
        assert_eq!(group_limit(root.path(), "0::/\n"), None);
    }

    #[test]
    fn ulimit_leaves_what_is_not_in_use() {
        let status = "VmSize:\t       3 kB\nVmData:\t       1 kB\n";
        let limits =
            |data, space| format!("Max data size  {data}  unlimited  bytes\nMax address space  {space}  9  bytes");
        assert_eq!(process_room(&limits("unlimited", "8192"), status), Some(5120));
        assert_eq!(process_room(&limits("2048", "8192"), status), Some(1024));
        assert_eq!(process_room(&limits("unlimited", "unlimited"), status), None);
    }
}
