//! Conventions of measuring that `mplc bench` and the race against C compilers have in common.

/// The commands that clang may be installed as, the preferred one first.
pub const CLANG: &[&str] = &["clang-19", "clang"];

/// The geometric mean, if there is any ratio.
pub fn geomean(ratios: &[f64]) -> Option<f64> {
    let logarithms: f64 = ratios.iter().copied().map(f64::ln).sum();
    (!ratios.is_empty()).then(|| (logarithms / ratios.len() as f64).exp())
}

/// The model of this machine's processor.
pub fn processor() -> String {
    let cpus = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = cpus.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    model.map_or("an unknown processor", |(_, model)| model).into()
}
