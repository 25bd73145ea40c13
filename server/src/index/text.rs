//! JSON that is put together from pieces which are already escaped.

pub(crate) struct Text(pub(super) Vec<u8>);

impl Text {
    #[inline]
    pub(crate) fn add(&mut self, piece: &[u8]) -> &mut Self {
        self.0.extend_from_slice(piece);
        self
    }

    #[inline]
    pub(crate) fn number(&mut self, number: impl itoa::Integer) -> &mut Self {
        self.add(itoa::Buffer::new().format(number).as_bytes())
    }

    /// Closes a list whose items each end with a comma.
    pub(crate) fn end_list(&mut self) {
        self.0.pop_if(|last| *last == b',');
        self.0.push(b']');
    }
}
