//! Suggestions for a misspelt word.

/// More choices than this are not listed.
const MAX_LISTED: usize = 50;

/// "; did you mean 'X'?" for the nearest choice, or the list of choices when none is near.
pub fn suggest<'a>(word: &str, choices: impl IntoIterator<Item = &'a str>) -> String {
    let choices: Vec<&str> = choices.into_iter().collect();
    let distance = |choice: &str| strsim::osa_distance(word, choice);
    match choices.iter().min_by_key(|choice| distance(choice)) {
        Some(nearest) if distance(nearest) <= nearest.len().div_ceil(2) => format!("; did you mean '{nearest}'?"),
        _ if choices.is_empty() || choices.len() > MAX_LISTED => String::new(),
        _ => format!("; the choices are {}", choices.join(", ")),
    }
}
