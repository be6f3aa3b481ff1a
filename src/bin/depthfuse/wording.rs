//! The library's messages in the command line's words.

/// The library's settings that have a flag of the same name.
const SETTINGS: [&str; 34] = [
    "color_topic",
    "crop",
    "depth_scale",
    "depth_topic",
    "free_space",
    "init",
    "intrinsics",
    "lidar_topic",
    "masks",
    "max_depth",
    "max_iterations",
    "max_weight",
    "memory_budget",
    "method",
    "min_depth",
    "min_piece",
    "min_weight",
    "no_color",
    "occupancy_heights",
    "pose_convention",
    "pose_scale",
    "pose_topic",
    "poses",
    "quaternion_order",
    "ray_distance",
    "refine_poses",
    "save",
    "scale",
    "search",
    "start",
    "texture",
    "triangles",
    "truncation",
    "voxel_size",
];

/// An error with its causes, down to the library's, whose message says all.
pub fn error_text(error: &anyhow::Error) -> String {
    let own = error.chain().take_while(|cause| !cause.is::<depthfuse::Error>()).count();
    let causes: Vec<_> = error.chain().take(own + 1).map(ToString::to_string).collect();
    with_flags(&causes.join(": "))
}

/// Turns `` `depth_scale = 5000` `` into `--depth-scale 5000`.
pub fn with_flags(message: &str) -> String {
    let flag = |setting: &str, value: Option<&str>| {
        format!(
            "--{}{}",
            setting.replace('_', "-"),
            value.map(|value| format!(" {value}")).unwrap_or_default()
        )
    };
    with_words(message, flag)
}

/// Replaces each setting, and its value if it has one. Only remedies name settings, and they follow a
/// semicolon; what comes before may quote the user's files.
pub fn with_words(message: &str, word: impl Fn(&str, Option<&str>) -> String) -> String {
    let Some((cause, remedy)) = message.split_once("; ") else { return message.into() };
    let mut remedy = remedy.replace("`self_test`", "`depthfuse doctor`");
    for setting in SETTINGS {
        remedy = remedy.replace(&format!("`{setting}`"), &word(setting, None));
        while let Some((before, rest)) = remedy.split_once(&format!("`{setting} = ")) {
            let (value, after) = rest.split_once('`').unwrap_or((rest, ""));
            remedy = format!("{before}{}{after}", word(setting, Some(value)));
        }
    }
    format!("{cause}; {remedy}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn settings_in_the_remedy_become_flags_and_nothing_else_changes() {
        let message = "`start` is no number; give `depth_scale = 5000`, `no_color` or `git lfs pull`";
        let expected = "`start` is no number; give --depth-scale 5000, --no-color or `git lfs pull`";
        assert_eq!(with_flags(message), expected);
    }
}
