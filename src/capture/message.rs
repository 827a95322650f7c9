//! The messages of version 2 of the bridge contract: tagged sections, with a length and a CRC.

/// What begins a set-up, and an answer: the mark, then the version.
const SETUP: [u8; 3] = [0xA5, 0x53, 2];
const ANSWER: [u8; 3] = [0xA5, 0x41, 2];
/// The mark and the version, the number, and the length.
const HEAD_BYTES: usize = 6;
const CRC_BYTES: usize = 4;
/// The longest answer, and what an SPI slave pads one to.
pub const ANSWER_BYTES: usize = 256;

/// What a section holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Tag {
    Readout = 0x01,
    Pacing = 0x02,
    Exposures = 0x03,
    PixelRate = 0x04,
    Idle = 0x05,
    Gate = 0x06,
    Pixel = 0x07,
    After = 0x08,
    Windows = 0x09,
    Move = 0x0A,
    Verdict = 0x40,
    Readouts = 0x41,
}

/// The sections of a message.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Sections(Vec<u8>);

impl Sections {
    /// Adds a section, which is these fields one after another.
    pub fn add(&mut self, tag: Tag, fields: &[&[u8]]) {
        let body = fields.concat();
        self.0.push(tag as u8);
        self.0.extend((body.len() as u16).to_le_bytes());
        self.0.extend(body);
    }

    /// The body of a section.
    pub fn get(&self, tag: Tag) -> Option<&[u8]> {
        let mut rest = self.0.as_slice();
        loop {
            let (&[found, low, high], after) = rest.split_first_chunk()?;
            let (body, after) = after.split_at_checked(u16::from_le_bytes([low, high]).into())?;
            if found == tag as u8 {
                return Some(body);
            }
            rest = after;
        }
    }

    /// The 32-bit numbers that make up a section.
    pub fn numbers(&self, tag: Tag) -> Option<Vec<u32>> {
        let (numbers, rest) = self.get(tag)?.as_chunks();
        rest.is_empty().then(|| numbers.iter().copied().map(u32::from_le_bytes).collect())
    }

    /// The set-up message with this `number`.
    pub fn to_setup(&self, number: u8) -> Vec<u8> {
        let length = (self.0.len() as u16).to_le_bytes();
        let mut message = [&SETUP[..], &[number], &length, &self.0].concat();
        message.extend(crc32fast::hash(&message).to_le_bytes());
        message
    }

    /// Those of the answer to set-up `number`, if it lies whole and sound among `bytes`.
    pub fn of_answer(bytes: &[u8], number: u8) -> Option<Self> {
        (0..bytes.len()).find_map(|start| {
            let message = &bytes[start..];
            let &[found, low, high] = message.strip_prefix(&ANSWER)?.first_chunk()?;
            let length = HEAD_BYTES + usize::from(u16::from_le_bytes([low, high]));
            let (message, rest) = message.split_at_checked(length)?;
            let crc = u32::from_le_bytes(*rest.first_chunk::<CRC_BYTES>()?);
            let is_it = found == number && crc == crc32fast::hash(message);
            is_it.then(|| Self(message[HEAD_BYTES..].to_vec()))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    // The checksums are those of Python's `zlib.crc32`.
    const QUERY: [u8; 10] = [0xA5, 0x53, 0x02, 0x07, 0x00, 0x00, 0xEB, 0x4A, 0xE6, 0x28];
    const COUNTED: [u8; 22] = [
        0xA5, 0x41, 0x02, 0x07, 0x0C, 0x00, 0x40, 0x02, 0x00, 0x00, 0x00, 0x41, 0x04, 0x00, 0x2C,
        0x01, 0x00, 0x00, 0xA3, 0xAD, 0xBC, 0x66,
    ];

    #[test]
    fn a_message_with_no_section_is_as_documented() {
        assert_eq!(Sections::default().to_setup(7), QUERY);
    }

    #[test]
    fn an_answer_is_found_amid_rubbish_if_it_is_sound_and_has_the_number() {
        let bytes = [&[0xA5, 0x41, 2, 7, 0xFF][..], &COUNTED, &[0; 3]].concat();
        let answer = Sections::of_answer(&bytes, 7).unwrap();
        assert_eq!(answer.get(Tag::Verdict), Some(&[0, 0][..]));
        assert_eq!(answer.numbers(Tag::Readouts), Some(vec![300]));
        assert_eq!(answer.get(Tag::Exposures), None);
        assert_eq!(Sections::of_answer(&bytes, 8), None);
        for place in 0..COUNTED.len() {
            let mut damaged = COUNTED;
            damaged[place] ^= 0x10;
            assert_eq!(Sections::of_answer(&damaged, 7), None);
            assert_eq!(Sections::of_answer(&COUNTED[..place], 7), None);
        }
    }
}
