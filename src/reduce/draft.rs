//! A program on its way through the passes, with the analyses that they share.

use std::cell::OnceCell;
use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::clockless::Clock;
use super::keep::Keep;
use super::liveness::liveness;
use super::ranges::Ranges;

use crate::cfg::{BinaryOp, Expr, Graph, NodeId, VarId};
use crate::number::Bounds;

/// A variable that no longer has the program's value.
#[derive(Clone, Debug)]
pub(crate) struct Alteration {
    pub var: VarId,
    /// What an export appends to its name.
    pub suffix: &'static str,
    /// Completes the sentence "It ...".
    pub change: String,
}

/// For a draw of `var`, each is `var op expression`.
pub(crate) type Comparisons = Vec<(BinaryOp, Expr)>;

pub(super) struct Draft {
    graph: Graph,
    /// Without one, every variable keeps its value at termination.
    pub post: Option<Expr>,
    pub keep: Keep,
    /// Whether it may be taken for granted that almost every run terminates, under every scheduler.
    pub terminates: bool,
    /// Whether a pass has relied on that.
    pub assumes_termination: bool,
    /// Whether a run that diverges costs infinity, and not 0.
    pub is_cost: bool,
    ranges: OnceCell<Ranges>,
    liveness: OnceCell<Vec<FixedBitSet>>,
    /// These become the fields of `Reduced`. The last five index nodes, so the passes that
    /// set them come after all that change the graph.
    pub post_bounds: Bounds,
    pub pays_losses: bool,
    pub altered: Vec<Alteration>,
    pub clock: Option<Clock>,
    pub cut_points: Option<FixedBitSet>,
    pub live: Option<Vec<FixedBitSet>>,
    pub comparisons: BTreeMap<NodeId, Comparisons>,
    pub cache_keys: Option<Vec<Option<FixedBitSet>>>,
}

impl Draft {
    pub fn new(graph: Graph, post: Option<Expr>, keep: Keep, terminates: bool) -> Self {
        let post_bounds = match &post {
            Some(post) => Ranges::by_types(post, &graph).with_zero(),
            None => Bounds::probability(),
        };
        let (ranges, liveness) = (OnceCell::new(), OnceCell::new());
        let (cut_points, live, cache_keys) = (None, None, None);
        Self {
            graph,
            post,
            keep,
            terminates,
            ranges,
            liveness,
            post_bounds,
            assumes_termination: false,
            is_cost: false,
            pays_losses: false,
            altered: Vec::new(),
            clock: None,
            cut_points,
            live,
            comparisons: BTreeMap::new(),
            cache_keys,
        }
    }

    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// The analyses are done anew when they are next asked for.
    pub fn graph_mut(&mut self) -> &mut Graph {
        (self.ranges, self.liveness) = (OnceCell::new(), OnceCell::new());
        &mut self.graph
    }

    /// Takes a graph whose ranges are known already.
    pub fn replace(&mut self, graph: Graph, ranges: Ranges) {
        *self.graph_mut() = graph;
        self.ranges = ranges.into();
    }

    pub fn into_graph(self) -> Graph {
        self.graph
    }

    pub fn ranges(&self) -> &Ranges {
        self.ranges.get_or_init(|| Ranges::of(&self.graph))
    }

    /// For each node, the variables that some path from it reads before it writes them.
    pub fn liveness(&self) -> &[FixedBitSet] {
        self.liveness.get_or_init(|| liveness(&self.graph, &self.results()))
    }

    /// The same, for the last pass that needs it.
    pub fn take_liveness(&mut self) -> Vec<FixedBitSet> {
        self.liveness.take().unwrap_or_else(|| liveness(&self.graph, &self.results()))
    }

    /// The variables that are read at termination.
    pub fn results(&self) -> FixedBitSet {
        let mut results = FixedBitSet::with_capacity(self.graph.variables.len());
        match &self.post {
            Some(post) => post.for_each_var(|var| results.insert(var.0)),
            None => results.extend(self.graph.variables.iter().positions(|it| !it.temporary)),
        }
        results
    }

    /// Every node is a cut point unless a pass has chosen some.
    pub fn cut_points(&mut self) -> &mut FixedBitSet {
        self.cut_points.get_or_insert_with(|| full_set(self.graph.nodes.len()))
    }

    /// Every variable is kept everywhere unless a pass has found where it is dead.
    pub fn live(&mut self) -> &mut Vec<FixedBitSet> {
        let Graph { variables, nodes, .. } = &self.graph;
        self.live.get_or_insert_with(|| vec![full_set(variables.len()); nodes.len()])
    }
}

fn full_set(size: usize) -> FixedBitSet {
    let mut set = FixedBitSet::with_capacity(size);
    set.insert_range(..);
    set
}
