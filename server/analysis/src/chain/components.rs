//! Strongly connected components (Tarjan), without recursion, as a chain may be very long.

/// The components of the nodes `0..count`, each after all those that it leads to.
pub fn components<I: Iterator<Item = usize>>(count: usize, successors: impl Fn(usize) -> I) -> Vec<Vec<usize>> {
    const NEW: usize = usize::MAX;
    const DONE: usize = usize::MAX - 1;
    // For a node on the stack: the lowest place there that it is known to reach.
    let mut lowest = vec![NEW; count];
    let (mut stack, mut found, mut calls) = (Vec::new(), Vec::new(), Vec::new());
    for root in 0..count {
        let mut entered = Some(root).filter(|root| lowest[*root] == NEW);
        loop {
            if let Some(node) = entered.take() {
                lowest[node] = stack.len();
                calls.push((node, stack.len(), successors(node)));
                stack.push(node);
            }
            let Some((node, place, rest)) = calls.last_mut() else { break };
            let (node, place) = (*node, *place);
            match rest.next() {
                Some(next) if lowest[next] == NEW => entered = Some(next),
                Some(next) => lowest[node] = lowest[node].min(lowest[next]),
                None => {
                    calls.pop();
                    if lowest[node] == place {
                        let members = stack.split_off(place);
                        members.iter().for_each(|member| lowest[*member] = DONE);
                        found.push(members);
                    } else if let Some((caller, ..)) = calls.last() {
                        lowest[*caller] = lowest[*caller].min(lowest[node]);
                    }
                }
            }
        }
    }
    found
}

/// For each node, the position of its component.
pub fn numbered(components: &[Vec<usize>]) -> Vec<usize> {
    let mut numbers = vec![0; components.iter().map(Vec::len).sum()];
    for (number, members) in components.iter().enumerate() {
        members.iter().for_each(|member| numbers[*member] = number);
    }
    numbers
}
