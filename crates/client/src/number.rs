//! The number at the start of a typed value, with a decimal point or comma.

/// What may stand between thousands, besides whichever of `.` and `,` is not the decimal mark.
const GROUP_MARKS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '_', '\''];

/// Why there is no number.
#[derive(Debug, PartialEq)]
pub enum Flaw {
    Malformed,
    /// Its comma could be a decimal one, or stand between thousands.
    Ambiguous {
        decimal: f64,
        grouped: f64,
    },
}

/// The number with which `text` begins, and what follows it.
pub fn split(text: &str) -> Result<(f64, &str), Flaw> {
    let text = text.trim();
    let (sign, text) = match text.strip_prefix(['-', '\u{2212}', '\u{2013}']) {
        Some(rest) => (-1.0, rest),
        None => (1.0, text.strip_prefix('+').unwrap_or(text)),
    };
    let is_part = |c: char| c.is_ascii_digit() || c == '.' || c == ',' || GROUP_MARKS.contains(&c);
    let end = text.find(|c| !is_part(c)).unwrap_or(text.len());
    let (digits, rest) = text.split_at(text[..end].trim_end_matches(GROUP_MARKS).len());
    let (exponent, rest) = rest.split_at(exponent_length(rest));
    let number = |whole: &str, fraction: &str| {
        let number = format!("{whole}.{fraction}{exponent}").parse::<f64>();
        number.map(|number| sign * number).map_err(|_| Flaw::Malformed)
    };

    // The decimal mark is the last of its kind, and the only one.
    let mark = digits.rfind(['.', ',']).map(|at| &digits[at..=at]);
    let mark = mark.filter(|&mark| digits.matches(mark).count() == 1);
    let (whole, fraction) = mark.and_then(|mark| digits.split_once(mark)).unwrap_or((digits, ""));
    let groups: Vec<_> = whole.split(|c: char| !c.is_ascii_digit()).collect();
    let can_lead = (1..=3).contains(&groups[0].len()) && !groups[0].starts_with('0');
    if groups.len() > 1 && !(can_lead && groups[1..].iter().all(|group| group.len() == 3)) {
        return Err(Flaw::Malformed);
    }
    let decimal = number(&groups.concat(), fraction)?;
    if mark == Some(",") && groups.len() == 1 && can_lead && fraction.len() == 3 {
        return Err(Flaw::Ambiguous { decimal, grouped: number(&[whole, fraction].concat(), "")? });
    }
    Ok((decimal, rest.trim_start()))
}

/// The length of an exponent, such as `e-3`, at the start of `text`.
fn exponent_length(text: &str) -> usize {
    let Some(signed) = text.strip_prefix(['e', 'E']) else { return 0 };
    let digits = signed.strip_prefix(['+', '-']).unwrap_or(signed);
    let rest = digits.trim_start_matches(|c: char| c.is_ascii_digit());
    if rest.len() == digits.len() { 0 } else { text.len() - rest.len() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_comma_is_read_where_it_can_mean_one_thing() {
        for (text, number) in [
            ("2,5", 2.5),
            ("0,125", 0.125),
            ("1234,567", 1234.567),
            ("1,2000", 1.2),
            ("1.200", 1.2),
            ("1,200.5", 1200.5),
            ("1.200,5", 1200.5),
            ("1 200,125", 1200.125),
            ("1,200,000", 1.2e6),
            ("10_000", 1e4),
            ("5.", 5.0),
        ] {
            assert_eq!(split(text), Ok((number, "")), "{text}");
        }
        assert_eq!(split("-1,200"), Err(Flaw::Ambiguous { decimal: -1.2, grouped: -1200.0 }));
    }

    #[test]
    fn a_list_or_a_slip_is_no_number() {
        for text in ["1,2,3", "1 2", "1, 5", "1..5", "1.2.3", ",", ".", "", "-", "e5", "0,100,200"]
        {
            assert_eq!(split(text), Err(Flaw::Malformed), "{text}");
        }
    }
}
