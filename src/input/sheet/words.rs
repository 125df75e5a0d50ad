//! The words of headers and titles. A list of words has spaces between them.

/// The words of `text` in lower case. `IntervalEnd_UTC` has three, and `HH01` two.
pub fn words(text: &str) -> Vec<String> {
    let (mut words, mut before) = (Vec::<String>::new(), ' ');
    for character in text.chars() {
        let goes_on = before.is_alphanumeric()
            && before.is_numeric() == character.is_numeric()
            && !(before.is_lowercase() && character.is_uppercase());
        match words.last_mut() {
            _ if !character.is_alphanumeric() => {}
            Some(word) if goes_on => word.extend(character.to_lowercase()),
            _ => words.push(character.to_lowercase().collect()),
        }
        before = character;
    }
    words
}

pub fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

pub fn has_word(text: &str, list: &str) -> bool {
    words(text).iter().any(|word| is_among(word, list))
}

/// Whether one of `parts` is in `text`, be it inside a word.
pub fn has_part(text: &str, parts: &str) -> bool {
    let name = compact(text);
    parts.split(' ').any(|part| name.contains(part))
}

/// Letters and digits only, in lower case, with symbols spelt out: `R [Ω/km]` is `rohmperkm`.
pub fn compact(text: &str) -> String {
    let mut compact = String::with_capacity(text.len());
    for character in text.chars().flat_map(char::to_lowercase) {
        match character {
            'ω' => compact.push_str("ohm"),
            '/' => compact.push_str("per"),
            '%' => compact.push_str("percent"),
            'φ' | 'ϕ' => compact.push_str("phi"),
            'µ' | 'μ' => compact.push('u'),
            '²' => compact.push('2'),
            other if other.is_alphanumeric() => compact.push(other),
            _ => {}
        }
    }
    compact
}
