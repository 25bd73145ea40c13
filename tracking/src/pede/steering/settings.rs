//! The commands of one line, and what they set. The defaults are pede's.

/// A command's name, and what it does with its numbers.
pub(super) type Command = (&'static str, Action);

#[derive(Clone, Copy)]
pub(super) enum Action {
    /// It needs at least this many numbers.
    Set(usize, fn(&mut Settings, &[f64])),
    /// It is always so.
    Accept,
    /// It changes no result, for this reason.
    Ignore(&'static str),
    /// It is not supported; what to do about that.
    Refuse(&'static str),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::pede) enum Method {
    Inversion,
    Diagonalization,
    /// With errors only if `LAPACKwitherrors` is given.
    Lapack,
    Decomposition,
    Iterative,
}

pub(super) const METHODS: [(&str, Method); 10] = [
    ("inversion", Method::Inversion),
    ("diagonalization", Method::Diagonalization),
    ("fullLAPACK", Method::Lapack),
    ("unpackedLAPACK", Method::Lapack),
    ("decomposition", Method::Decomposition),
    ("sparsePARDISO", Method::Decomposition),
    ("fullMINRES", Method::Iterative),
    ("sparseMINRES", Method::Iterative),
    ("fullMINRES-QLP", Method::Iterative),
    ("sparseMINRES-QLP", Method::Iterative),
];

/// The last column of `millepede.res`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::pede) enum Counts {
    Accepted,
    InFiles,
}

#[derive(Debug, Clone, Copy)]
pub(in crate::pede) struct Monitoring {
    pub of_pulls: bool,
    pub at_start: bool,
    pub at_end: bool,
    pub bins: usize,
}

#[derive(Debug, Clone)]
pub(in crate::pede) struct Settings {
    pub method: Method,
    pub iterations: usize,
    /// The gain in χ² below which the iterations end.
    pub least_gain: f64,
    pub lapack_with_errors: bool,
    pub subito: bool,
    /// The matrix is summed again for each iteration up to this one.
    pub matrix_iterations: usize,
    pub line_search: i64,
    pub feasible_start: bool,
    pub least_entries: u64,
    pub least_accepted_entries: u64,
    /// Parameters with fewer entries than this are counted a second time.
    pub recount_below: u64,
    pub counts_records: bool,
    /// Factors on the 3 σ value of χ², for the first pass and the next. The first may be infinite.
    pub chi2_cuts: Option<[f64; 2]>,
    pub huge_cut: f64,
    /// Of each local fit; 0 if there is no down-weighting.
    pub local_iterations: usize,
    pub max_lost_weight: f64,
    /// For measurements with and without global derivatives.
    pub error_scales: [f64; 2],
    pub regularisation: Option<f64>,
    pub default_presigma: f64,
    /// Whether constraints from here on have their factors multiplied by the entries.
    pub weighs_constraints: bool,
    pub skips_empty_constraints: bool,
    pub max_records: u64,
    pub read_error_ends_file: bool,
    pub threads: Option<usize>,
    pub counts: Option<Counts>,
    pub global_correlations: bool,
    pub monitoring: Option<Monitoring>,
    /// Numbers from 1. Below zero: that with the largest residual, and that with the largest χ²/ndf.
    pub printed_records: [i64; 2],
    pub prints_histogram: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::Iterative,
            iterations: 1,
            least_gain: 0.0,
            lapack_with_errors: false,
            subito: false,
            matrix_iterations: 0,
            line_search: 2,
            feasible_start: true,
            least_entries: 25,
            least_accepted_entries: 10,
            recount_below: 0,
            counts_records: false,
            chi2_cuts: None,
            huge_cut: 50.0,
            local_iterations: 0,
            max_lost_weight: f64::INFINITY,
            error_scales: [1.0; 2],
            regularisation: None,
            default_presigma: 0.0,
            weighs_constraints: false,
            skips_empty_constraints: false,
            max_records: u64::MAX,
            read_error_ends_file: false,
            threads: None,
            counts: None,
            global_correlations: false,
            monitoring: None,
            printed_records: [0; 2],
            prints_histogram: false,
        }
    }
}

const MAX_ITERATIONS: usize = 1000;
const MAX_LOCAL_ITERATIONS: usize = 100;
const MONITOR_BINS: std::ops::RangeInclusive<usize> = 100..=1000;

const TUNING: Action = Action::Ignore("it tunes a part of pede that sagrada does not have");
const PRINTING: Action = Action::Ignore("sagrada does not have that printout");

pub(super) const COMMANDS: &[Command] = &[
    ("Cfiles", Action::Accept),
    ("Fortranfiles", Action::Accept),
    ("closeandreopen", Action::Accept),
    ("force", Action::Accept),
    ("withelimination", Action::Accept),
    ("withLAPACKelimination", Action::Accept),
    ("withmultipliers", Action::Accept),
    ("entries", Action::Set(0, Settings::set_entries)),
    (
        "iterateentries",
        Action::Set(0, |to, numbers| {
            to.recount_below = count(numbers, 0).unwrap_or(u64::MAX)
        }),
    ),
    (
        "countrecords",
        Action::Set(0, |to, _| to.counts_records = true),
    ),
    ("chisqcut", Action::Set(0, Settings::set_chi2_cuts)),
    (
        "hugecut",
        Action::Set(1, |to, numbers| to.huge_cut = numbers[0].max(1.0)),
    ),
    (
        "outlierdownweighting",
        Action::Set(1, Settings::set_local_iterations),
    ),
    (
        "dwfractioncut",
        Action::Set(1, Settings::set_max_lost_weight),
    ),
    (
        "scaleerrors",
        Action::Set(1, |to, numbers| {
            to.error_scales = [numbers[0], *numbers.get(1).unwrap_or(&numbers[0])]
        }),
    ),
    (
        "regularisation",
        Action::Set(1, Settings::set_regularisation),
    ),
    (
        "presigma",
        Action::Set(1, |to, numbers| to.default_presigma = numbers[0]),
    ),
    (
        "weightedcons",
        Action::Set(0, |to, numbers| {
            to.weighs_constraints = numbers.first().is_none_or(|&flag| flag >= 0.5)
        }),
    ),
    (
        "skipemptycons",
        Action::Set(0, |to, _| to.skips_empty_constraints = true),
    ),
    (
        "nofeasiblestart",
        Action::Set(0, |to, _| to.feasible_start = false),
    ),
    ("subito", Action::Set(0, |to, _| to.subito = true)),
    (
        "matiter",
        Action::Set(1, |to, numbers| {
            to.matrix_iterations = numbers[0].round() as usize
        }),
    ),
    (
        "linesearch",
        Action::Set(1, |to, numbers| to.line_search = numbers[0].round() as i64),
    ),
    (
        "LAPACKwitherrors",
        Action::Set(0, |to, _| to.lapack_with_errors = true),
    ),
    (
        "maxrecord",
        Action::Set(1, |to, numbers| {
            to.max_records = count(numbers, 0).unwrap_or(u64::MAX)
        }),
    ),
    (
        "readerroraseof",
        Action::Set(0, |to, _| to.read_error_ends_file = true),
    ),
    (
        "threads",
        Action::Set(0, |to, numbers| {
            to.threads = count(numbers, 0).map(|count| count as usize)
        }),
    ),
    ("printcounts", Action::Set(0, Settings::set_counts)),
    (
        "globalcorr",
        Action::Set(0, |to, _| to.global_correlations = true),
    ),
    (
        "monitorresiduals",
        Action::Set(0, |to, numbers| to.set_monitoring(false, numbers)),
    ),
    (
        "monitorpulls",
        Action::Set(0, |to, numbers| to.set_monitoring(true, numbers)),
    ),
    (
        "printrecord",
        Action::Set(1, |to, numbers| {
            to.printed_records =
                [numbers[0], *numbers.get(1).unwrap_or(&0.0)].map(|number| number.round() as i64)
        }),
    ),
    (
        "histprint",
        Action::Set(0, |to, _| to.prints_histogram = true),
    ),
    ("bandwidth", TUNING),
    ("blocksizePARDISO", TUNING),
    ("cache", TUNING),
    ("compress", TUNING),
    ("localfit", TUNING),
    ("mresmode", TUNING),
    ("mrestol", TUNING),
    ("mrestranscond", TUNING),
    ("wolfe", TUNING),
    (
        "pairentries",
        Action::Ignore("sagrada keeps every element of the matrix"),
    ),
    (
        "errlabels",
        Action::Ignore("`method inversion` gives the errors of all labels"),
    ),
    ("checkparametergroups", PRINTING),
    ("debug", PRINTING),
    ("debugPARDISO", PRINTING),
    ("matmoni", PRINTING),
    ("memorydebug", PRINTING),
    ("monitorprogress", PRINTING),
    ("print", PRINTING),
    ("pullrange", PRINTING),
    (
        "checkinput",
        Action::Refuse("remove it: every run checks its input"),
    ),
    (
        "resolveredundancycons",
        Action::Ignore("parameters that constraints alone determine get the values that those say"),
    ),
    (
        "PARDISO",
        Action::Refuse("remove it, with the numbers below it"),
    ),
];

impl Settings {
    pub fn has_errors(&self) -> bool {
        match self.method {
            Method::Inversion | Method::Diagonalization => true,
            Method::Lapack => self.lapack_with_errors,
            Method::Decomposition | Method::Iterative => false,
        }
    }

    /// The rule that a setting breaks, if one does.
    pub(super) fn broken_range(&self) -> Option<&'static str> {
        if self.error_scales.iter().any(|&scale| scale <= 0.0) {
            Some("errors are scaled by a factor above zero")
        } else if self.regularisation.is_some_and(|factor| factor < 0.0)
            || self.max_lost_weight < 0.0
        {
            Some("it cannot be below zero")
        } else if self.iterations > MAX_ITERATIONS {
            Some("there are at most 1000 iterations")
        } else if self.local_iterations > MAX_LOCAL_ITERATIONS {
            Some("a local fit has at most 100 iterations")
        } else {
            None
        }
    }

    pub(super) fn set_method(&mut self, method: Method, numbers: &[f64]) {
        self.method = method;
        if let Some(iterations) = count(numbers, 0) {
            self.iterations = iterations as usize;
        }
        self.least_gain = numbers.get(1).copied().unwrap_or_default();
    }

    fn set_entries(&mut self, numbers: &[f64]) {
        self.least_entries = count(numbers, 0).unwrap_or(self.least_entries);
        self.least_accepted_entries = count(numbers, 1).unwrap_or(self.least_accepted_entries);
        if count(numbers, 2).is_some() {
            self.recount_below = (numbers[0] * numbers[2]).round() as u64;
        }
    }

    fn set_chi2_cuts(&mut self, numbers: &[f64]) {
        let [first, second] = [0, 1].map(|index| numbers.get(index).copied().unwrap_or(1.0));
        let first = if first < 1.0 { f64::INFINITY } else { first };
        self.chi2_cuts = Some([first, second.clamp(1.0, first)]);
    }

    fn set_local_iterations(&mut self, numbers: &[f64]) {
        let iterations = count(numbers, 0).map(|count| count.max(2) as usize);
        self.local_iterations = iterations.unwrap_or(0);
    }

    fn set_max_lost_weight(&mut self, numbers: &[f64]) {
        self.max_lost_weight = if numbers[0] == 0.0 {
            f64::INFINITY
        } else {
            numbers[0].min(0.5)
        };
    }

    fn set_regularisation(&mut self, numbers: &[f64]) {
        self.regularisation = Some(numbers[0]);
        self.default_presigma = numbers.get(1).copied().unwrap_or(self.default_presigma);
    }

    fn set_counts(&mut self, numbers: &[f64]) {
        let is_in_files = count(numbers, 0).is_some_and(|mode| mode > 1);
        self.counts = Some(if is_in_files {
            Counts::InFiles
        } else {
            Counts::Accepted
        });
    }

    fn set_monitoring(&mut self, of_pulls: bool, numbers: &[f64]) {
        let when = numbers.first().map_or(3, |when| when.round() as i64);
        let bins = count(numbers, 1).unwrap_or(0) as usize;
        self.monitoring = (when != 0).then_some(Monitoring {
            of_pulls,
            at_start: when < 0 || when & 1 != 0,
            at_end: when < 0 || when & 2 != 0,
            bins: bins.clamp(*MONITOR_BINS.start(), *MONITOR_BINS.end()),
        });
    }
}

/// The number at `index`, if it is there and rounds to at least 1.
fn count(numbers: &[f64], index: usize) -> Option<u64> {
    numbers
        .get(index)
        .map(|number| number.round() as u64)
        .filter(|&count| count > 0)
}
