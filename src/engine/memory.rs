//! How much memory a kernel may plan on.

use std::sync::OnceLock;

/// What to assume where the system does not say.
const ASSUMED_BYTES: f64 = 4e9;

/// Half of the least of the machine's memory, the cgroup's limit and the process's data limit, in
/// bytes. The other half is for the relations.
pub(crate) fn available() -> f64 {
    static BYTES: OnceLock<f64> = OnceLock::new();
    *BYTES.get_or_init(|| {
        let machine: f64 = number_after("/proc/meminfo", "MemTotal:")
            .map_or(ASSUMED_BYTES, |kilobytes: f64| kilobytes * 1024.0);
        let limits: [Option<f64>; 2] = [
            number_after("/sys/fs/cgroup/memory.max", ""),
            number_after("/proc/self/limits", "Max data size"),
        ];
        limits.into_iter().flatten().fold(machine, f64::min) / 2.0
    })
}

/// The most bytes that the process has had resident, where the system says.
pub(crate) fn peak() -> Option<u64> {
    number_after("/proc/self/status", "VmHWM:").map(|kilobytes: f64| kilobytes as u64 * 1024)
}

fn number_after(path: &str, label: &str) -> Option<f64> {
    std::fs::read_to_string(path).ok()?.split_once(label)?.1.split_whitespace().next()?.parse().ok()
}
