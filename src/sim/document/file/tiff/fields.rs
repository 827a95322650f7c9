//! The fields of a TIFF file's pictures, one picture at a time.

use std::io::Cursor;

use tiff::decoder::Decoder;
use tiff::decoder::ifd::Value;
use tiff::tags::Tag;

use super::Failure;

pub const T4_OPTIONS: Tag = Tag::Unknown(292);
pub const INK_SET: Tag = Tag::Unknown(332);

const SHORT: u16 = 3;
const BLACK_IS_ZERO: u16 = 1;

pub struct Fields {
    pub decoder: Decoder<Cursor<Vec<u8>>>,
    /// The current picture's place in the file, from 0.
    index: usize,
}

impl Fields {
    pub fn new(decoder: Decoder<Cursor<Vec<u8>>>) -> Self {
        Self { decoder, index: 0 }
    }

    /// Goes to the next picture, if there is one.
    pub fn advance(&mut self) -> Result<bool, Failure> {
        let has_more = self.decoder.more_images();
        if has_more {
            self.decoder.next_image()?;
            self.index += 1;
        }
        Ok(has_more)
    }

    pub fn value(&mut self, tag: Tag) -> Option<Value> {
        self.decoder.find_tag(tag).ok()?
    }

    pub fn numbers(&mut self, tag: Tag) -> Option<Vec<u64>> {
        self.decoder.find_tag_unsigned_vec(tag).ok()?
    }

    /// A field's first number.
    pub fn number(&mut self, tag: Tag) -> Option<u32> {
        (*self.numbers(tag)?.first()?).try_into().ok()
    }

    /// Our copy of the file.
    pub fn file(&mut self) -> &mut [u8] {
        self.decoder.inner().get_mut()
    }

    /// Makes the picture pass for a grey one with extra samples. The decoder gives those as they
    /// are stored, whereas it refuses or trims several kinds of colours.
    pub fn call_it_gray(&mut self) -> Result<(), Failure> {
        let directory = self.decoder.ifd_pointer().and_then(|it| usize::try_from(it.0).ok());
        directory.and_then(|at| call_it_gray(self.file(), at)).ok_or_else(Failure::cut_short)?;
        Ok(self.decoder.seek_to_image(self.index)?)
    }
}

fn call_it_gray(file: &mut [u8], directory: usize) -> Option<()> {
    let short = if file.starts_with(b"II") { u16::to_le_bytes } else { u16::to_be_bytes };
    let is_big_tiff = file.get(2..4)? == short(43);
    // An entry has a tag and a type of two bytes each, then a count and a value of a word each.
    let (count_bytes, word) = if is_big_tiff { (8, 8) } else { (2, 4) };
    let mut entries =
        file.get_mut(directory..)?.get_mut(count_bytes..)?.chunks_exact_mut(4 + 2 * word);
    let entry = entries.find(|it| it[..2] == short(Tag::PhotometricInterpretation.to_u16()))?;
    entry[2..4].copy_from_slice(&short(SHORT));
    entry[4 + word..][..2].copy_from_slice(&short(BLACK_IS_ZERO));
    Some(())
}
