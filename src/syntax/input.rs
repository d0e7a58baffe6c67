//! The kinds of text that the grammar reads.

/// What a text is meant to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum InputKind {
    Program,
    Property,
    Constants,
    Expression,
}

impl InputKind {
    /// What goes in front of the text to pick the grammar's start rule. It is always one line.
    pub fn marker(self) -> &'static str {
        match self {
            // An empty statement, after which no marker in the text itself is accepted.
            Self::Program => ";\n",
            Self::Property => "@property\n",
            Self::Constants => "@constants\n",
            Self::Expression => "@expression\n",
        }
    }
}
