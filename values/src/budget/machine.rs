//! How much memory the system lets this process have.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::OnceLock;

/// What to assume where the system does not say.
const ASSUMED_BYTES: u64 = 8 << 30;
/// The rest is for the system, and for what a meter does not see.
const PERCENT: u64 = 85;

/// Most of the least of the machine's memory, the limits of the process's control groups, and its
/// limits on data and address space, in bytes.
pub fn default_limit() -> usize {
    static BYTES: OnceLock<usize> = OnceLock::new();
    *BYTES.get_or_init(|| {
        let least = least_below(Path::new("/"));
        (least / 100 * PERCENT).try_into().unwrap_or(usize::MAX / 2)
    })
}

/// The most bytes that the process has had resident, where the system says.
pub fn peak_resident() -> Option<u64> {
    Some(number_after(&read_text("/proc/self/status".as_ref()), "VmHWM:")? << 10)
}

fn least_below(root: &Path) -> u64 {
    let read = |path: &Path| read_text(&root.join(path));
    let [machine, process, groups] =
        ["proc/meminfo", "proc/self/limits", "proc/self/cgroup"].map(|it| read(it.as_ref()));
    let mut limits = vec![
        number_after(&machine, "MemTotal:").map(|kilobytes: u64| kilobytes << 10),
        number_after(&process, "Max data size"),
        number_after(&process, "Max address space"),
    ];
    for line in groups.lines() {
        let (mount, files, group): (&str, &[&str], &str) =
            match (line.strip_prefix("0::/"), line.split_once(":memory:/")) {
                // Past `memory.high` a process is not killed, but slowed almost to a stop.
                (Some(group), _) => ("sys/fs/cgroup", &["memory.max", "memory.high"], group),
                (_, Some((_, group))) => {
                    ("sys/fs/cgroup/memory", &["memory.limit_in_bytes"], group)
                }
                _ => continue,
            };
        for file in files {
            let limit = |it: &Path| number_after(&read(&Path::new(mount).join(it).join(file)), "");
            limits.extend(Path::new(group).ancestors().map(limit));
        }
    }
    limits.into_iter().flatten().min().unwrap_or(ASSUMED_BYTES)
}

/// Empty if it cannot be read. The system's files state no size: `take` keeps the library from
/// asking for one, and room made first saves many small reads.
fn read_text(path: &Path) -> String {
    let mut text = String::with_capacity(4 << 10);
    _ = File::open(path).and_then(|file| file.take(u64::MAX).read_to_string(&mut text));
    text
}

fn number_after(text: &str, label: &str) -> Option<u64> {
    text.split_once(label)?.1.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_limit_counts() {
        let root = tempfile::tempdir().unwrap();
        let after = |path: &str, text: &str| {
            let path = root.path().join(path);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
            least_below(root.path())
        };
        assert_eq!(after("proc/meminfo", "MemTotal:  1000 kB\nMemFree: 1 kB\n"), 1_024_000);
        assert_eq!(after("proc/self/cgroup", "4:memory:/old\n0::/user/job\n"), 1_024_000);
        assert_eq!(after("sys/fs/cgroup/user/job/memory.max", "max\n"), 1_024_000);
        assert_eq!(after("sys/fs/cgroup/user/memory.max", "9000\n"), 9000);
        assert_eq!(after("sys/fs/cgroup/other/memory.max", "1\n"), 9000);
        assert_eq!(after("sys/fs/cgroup/user/memory.high", "max\n"), 9000);
        assert_eq!(after("sys/fs/cgroup/user/job/memory.high", "8500\n"), 8500);
        assert_eq!(after("sys/fs/cgroup/memory/old/memory.limit_in_bytes", "8000\n"), 8000);
        let limits = "Max data size  7000  unlimited\nMax address space  unlimited  unlimited\n";
        assert_eq!(after("proc/self/limits", limits), 7000);
    }
}
