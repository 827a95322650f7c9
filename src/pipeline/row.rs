//! A row of samples, laid out for vector code.

// Vector code reads two neighbouring samples as one word, and bus bytes as samples.
const _: () = assert!(cfg!(target_endian = "little"));

/// Pairs of samples in a cache line, which is also the widest vector.
const LINE_PAIRS: usize = 16;

/// 16-bit samples that start on a cache line, and are padded to a whole number of them.
pub(super) struct Row {
    store: Vec<u32>,
    start: usize,
    pairs: usize,
}

impl Row {
    /// A row of at least `width` zeros.
    pub fn new(width: usize) -> Self {
        let pairs = width.div_ceil(2).next_multiple_of(LINE_PAIRS);
        let store = vec![0_u32; pairs + LINE_PAIRS];
        let start = store.as_ptr().align_offset(size_of::<[u32; LINE_PAIRS]>()).min(LINE_PAIRS);
        Self { store, start, pairs }
    }

    /// Each even sample in the low half of a word, with the next sample in the high half.
    pub fn pairs(&self) -> &[u32] {
        &self.store[self.start..][..self.pairs]
    }

    /// As [`Self::pairs`], to write.
    pub fn pairs_mut(&mut self) -> &mut [u32] {
        &mut self.store[self.start..][..self.pairs]
    }

    /// The samples, with the padding.
    pub fn samples(&self) -> &[u16] {
        bytemuck::cast_slice(self.pairs())
    }

    /// As [`Self::samples`], to write.
    pub fn samples_mut(&mut self) -> &mut [u16] {
        bytemuck::cast_slice_mut(self.pairs_mut())
    }

    /// Takes the samples of a row of the same width.
    pub fn copy_from(&mut self, other: &Self) {
        self.pairs_mut().copy_from_slice(other.pairs());
    }
}
