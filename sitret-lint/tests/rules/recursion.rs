#[harden]
fn block(tree: &Tree, wrapper: &Wrapper) -> bool {
    tree.depth() > wrapper.depth() + Measure::size(wrapper) && parity::even(3)
}

impl Tree {
    fn depth(&self) -> u32 {
        if self.is_leaf { 0 } else { 1 + self.child.depth() } // hit
    }
}

struct Tree {
    is_leaf: bool,
    child: &'static Tree,
}

mod parity {
    pub fn even(n: u32) -> bool {
        n == 0 || odd(n - 1) // hit
    }

    fn odd(n: u32) -> bool {
        n != 0 && super::parity::even(n - 1) // hit
    }
}

struct Wrapper(Foreign);

impl Wrapper {
    fn depth(&self) -> u32 {
        self.0.depth() + self.size()
    }
}

impl Measure for Wrapper {
    fn size(&self) -> u32 {
        self.size()
    }
}

fn not_reached() {
    not_reached()
}
