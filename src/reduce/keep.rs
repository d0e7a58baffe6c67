//! What a consumer of the model needs beyond the value of the query.

bitflags::bitflags! {
    /// A consumer states what it needs, and each pass what it preserves.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) struct Keep: u8 {
        /// Each terminated state has the query's whole value, and no edge has a reward. That is
        /// needed for a distribution, for files, and wherever choices are added to the model.
        const FINAL_VALUES = 1;
        /// A run meets every probability that reads an open parameter, and so the model shows
        /// where the program is ill-defined.
        const OPEN_PROBABILITIES = 1 << 1;
        /// The variables take all the values that the graph gives them, as they do in a file that
        /// describes the program.
        const GRAPH = 1 << 2;
        /// A run meets every draw, also one that cannot affect the query.
        const DRAWS = 1 << 5;
        /// A run meets every nondeterministic statement as it was written, and gets a state at its
        /// start. The variables that are live there have the program's values, unless they are
        /// listed as altered. So a scheduler of the model is one of the program.
        const CHOICES = 1 << 6;
        /// A run gets a state at every cut point that it comes to. So each choice has a state of
        /// its own, with a left and a right side, as files name them.
        const CUT_POINTS = 1 << 7;
    }
}
