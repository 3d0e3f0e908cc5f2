//! Option values that start with a minus, as in `--leader -2`.

use std::ffi::OsString;

use clap::Command;

/// Joins each such value to its option with `=`, unless it is itself an option. Clap's own setting
/// would also take the `--json` of `--output --json` for a file's name.
pub fn attach_values(
    mut command: Command,
    words: impl IntoIterator<Item = OsString>,
) -> Vec<OsString> {
    command.build();
    let (mut command, mut words) = (&command, words.into_iter().peekable());
    let mut attached: Vec<OsString> = words.next().into_iter().collect();
    while let Some(mut word) = words.next_if(|word| word != "--") {
        let text = word.to_string_lossy().into_owned();
        let long = text.strip_prefix("--");
        let takes_value = command.get_arguments().any(|option| {
            let aliases = option.get_all_aliases().unwrap_or_default();
            let mut names = option.get_long().into_iter().chain(aliases);
            option.get_action().takes_values() && names.any(|name| Some(name) == long)
        });
        if let Some(value) =
            words.next_if(|next| takes_value && !is_option(command, &next.to_string_lossy()))
        {
            word.extend(["=".into(), value]);
        }
        command = command.find_subcommand(&text).unwrap_or(command);
        attached.push(word);
    }
    attached.extend(words);
    attached
}

fn is_option(command: &Command, word: &str) -> bool {
    let is_short = |letter| {
        command
            .get_arguments()
            .any(|option| option.get_short() == Some(letter))
    };
    match word.strip_prefix('-') {
        None | Some("") => false,
        Some(rest) => rest.starts_with('-') || rest.chars().all(is_short),
    }
}
