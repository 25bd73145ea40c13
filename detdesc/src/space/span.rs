//! Stretches of a ray, and set operations on them.

/// Stretches and gaps shorter than this, in mm, are the rounding between faces that touch.
pub(crate) const SLIVER: f64 = 1e-9;

/// The part of a ray from `start` to `end`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Span {
    pub start: f64,
    pub end: f64,
}

impl Span {
    pub const EMPTY: Self = Self::new(f64::INFINITY, f64::NEG_INFINITY);
    pub const ALL: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);

    #[inline]
    pub const fn new(start: f64, end: f64) -> Self {
        Self { start, end }
    }

    /// Between two ends in either order.
    #[inline]
    pub fn between(a: f64, b: f64) -> Self {
        Self::new(lesser(a, b), greater(a, b))
    }

    #[inline]
    pub fn length(self) -> f64 {
        self.end - self.start
    }

    #[inline]
    pub fn middle(self) -> f64 {
        0.5 * (self.start + self.end)
    }

    /// So is one that is not a number, as from a solid too thin for its faces to have normals.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.length().partial_cmp(&SLIVER) != Some(std::cmp::Ordering::Greater)
    }

    #[inline]
    pub fn within(self, other: Self) -> Self {
        Self::new(
            greater(self.start, other.start),
            lesser(self.end, other.end),
        )
    }

    /// The part where `value + t * slope <= 0`.
    #[inline]
    pub fn below_zero(self, value: f64, slope: f64) -> Self {
        if slope == 0.0 {
            return if value <= 0.0 { self } else { Self::EMPTY };
        }
        let root = -value / slope;
        let start = if slope < 0.0 { root } else { self.start };
        let end = if slope < 0.0 { self.end } else { root };
        self.within(Self::new(start, end))
    }
}

/// One instruction, where `f64::min` takes three to deal with NaN.
#[inline]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline]
fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// A stack of spans that is reused from query to query.
///
/// A solid pushes its spans in order. Operations act on the top, from a mark taken by `len`.
#[derive(Debug, Default)]
pub(crate) struct Spans(Vec<Span>);

impl Spans {
    #[inline]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub fn since(&self, mark: usize) -> &[Span] {
        &self.0[mark..]
    }

    #[inline]
    pub fn truncate(&mut self, mark: usize) {
        self.0.truncate(mark);
    }

    /// Pushes a span unless it is empty.
    #[inline]
    pub fn push(&mut self, span: Span) {
        if !span.is_empty() {
            self.0.push(span);
        }
    }

    /// Pushes what a hole leaves of a span.
    #[inline]
    pub fn push_without(&mut self, span: Span, hole: Span) {
        let hole = hole.within(span);
        if hole.is_empty() {
            self.push(span);
        } else {
            self.push(Span::new(span.start, hole.start));
            self.push(Span::new(hole.end, span.end));
        }
    }

    /// Pushes the parts of `range` that are inside, given every place where that may change.
    pub fn push_between(
        &mut self,
        range: Span,
        crossings: &mut [f64],
        inside: impl Fn(f64) -> bool,
    ) {
        let mark = self.len();
        crossings.sort_unstable_by(f64::total_cmp);
        let inner = crossings
            .iter()
            .filter(|&&t| range.start < t && t < range.end);
        let mut start = range.start;
        for &end in inner.chain([&range.end]) {
            let span = Span::new(start, end);
            if !span.is_empty() && inside(span.middle()) {
                self.0.push(span);
            }
            start = end;
        }
        self.unite(mark);
    }

    /// From the start of the first span since `mark` to the end of the last.
    #[inline]
    pub fn hull(&self, mark: usize) -> Option<Span> {
        let spans = self.since(mark);
        Some(Span::new(spans.first()?.start, spans.last()?.end))
    }

    /// Sorts the spans since `mark`, and joins those that touch.
    #[inline]
    pub fn unite(&mut self, mark: usize) {
        if self.len() > mark + 1 {
            self.unite_several(mark);
        }
    }

    fn unite_several(&mut self, mark: usize) {
        self.0[mark..].sort_unstable_by(|a, b| a.start.total_cmp(&b.start));
        let mut last = mark;
        for index in mark + 1..self.len() {
            let span = self.0[index];
            if span.start <= self.0[last].end + SLIVER {
                self.0[last].end = greater(self.0[last].end, span.end);
            } else {
                last += 1;
                self.0[last] = span;
            }
        }
        self.truncate(last + 1);
    }

    /// Takes the spans since `holes` out of those between `mark` and `holes`.
    pub fn subtract(&mut self, mark: usize, holes: usize) {
        let top = self.len();
        if top == holes {
            return;
        }
        for index in mark..holes {
            let mut rest = self.0[index];
            for hole in holes..top {
                let hole = self.0[hole].within(rest);
                if !hole.is_empty() {
                    self.push(Span::new(rest.start, hole.start));
                    rest.start = hole.end;
                }
            }
            self.push(rest);
        }
        self.0.drain(mark..top);
    }

    /// Keeps what the spans since `others` share with those between `mark` and `others`.
    pub fn intersect(&mut self, mark: usize, others: usize) {
        let top = self.len();
        for index in mark..others {
            for other in others..top {
                self.push(self.0[index].within(self.0[other]));
            }
        }
        self.0.drain(mark..top);
    }
}
