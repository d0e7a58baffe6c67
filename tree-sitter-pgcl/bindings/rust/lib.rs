//! The tree-sitter grammar of pGCL.
