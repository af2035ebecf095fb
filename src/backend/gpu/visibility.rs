//! Which cards a process may use. Schedulers say so in variables that only CUDA and ROCm read, so they are
//! applied here to the adapters of Vulkan and the other APIs.

const NVIDIA: u32 = 0x10de;
const AMD: u32 = 0x1002;
/// Slurm sets at least one of these in a job that was given a GPU.
const SLURM_GRANTS: [&str; 3] = ["SLURM_JOB_GPUS", "SLURM_STEP_GPUS", "SLURM_GPUS_ON_NODE"];

/// What is known of an adapter.
#[derive(Clone, Default)]
pub(super) struct Card {
    pub name: String,
    pub vendor: u32,
    /// Its PCI address, or empty.
    pub bus: String,
    /// NVIDIA's name for it, such as GPU-1a2b…, or empty.
    pub uuid: String,
}

pub(super) type Environment<'a> = &'a dyn Fn(&str) -> Option<String>;

#[derive(Default)]
pub(super) struct Visibility {
    /// For each card, the setting that hides it, if one does.
    pub hidden_by: Vec<Option<String>>,
    /// Where a setting could not be mapped to adapters for certain.
    pub doubts: Vec<String>,
}

/// Each list picks from what the one before has left. HIP reads CUDA's variable if its own is not set.
fn variables_of(vendor: u32, variable: Environment) -> Vec<(&'static str, String)> {
    let first_set = |names: &[&'static str]| names.iter().find_map(|name| Some((*name, variable(name)?)));
    let lists = match vendor {
        NVIDIA => [None, first_set(&["CUDA_VISIBLE_DEVICES"])],
        _ => [
            first_set(&["ROCR_VISIBLE_DEVICES"]),
            first_set(&["HIP_VISIBLE_DEVICES", "CUDA_VISIBLE_DEVICES"]),
        ],
    };
    let mut lists: Vec<_> = lists.into_iter().flatten().collect();
    // Slurm sets them all to the same list, which is then meant once.
    lists.dedup_by(|a, b| a.1 == b.1);
    lists
}

impl Visibility {
    pub fn of(cards: &[Card], variable: Environment) -> Self {
        let mut visibility = Self { hidden_by: vec![None; cards.len()], doubts: Vec::new() };
        for vendor in [NVIDIA, AMD] {
            let mut left: Vec<usize> =
                (0..cards.len()).filter(|index| cards[*index].vendor == vendor).collect();
            left.sort_by_key(|index| &cards[*index].bus);
            for (name, list) in variables_of(vendor, variable) {
                let setting = format!("{name}={list}");
                let candidates: Vec<&Card> = left.iter().map(|index| &cards[*index]).collect();
                let (picked, doubt) = pick(&candidates, &list, variable);
                let picked: Vec<usize> = picked.into_iter().map(|rank| left[rank]).collect();
                for index in left.iter().filter(|index| !picked.contains(index)) {
                    visibility.hidden_by[*index] = Some(setting.clone());
                }
                visibility.doubts.extend(doubt.filter(|_| !left.is_empty()).map(|doubt| {
                    format!("{setting} cannot be mapped to an adapter for certain, because {doubt}; choose one with {}", crate::wording::DEVICE.with("N"))
                }));
                left = picked;
            }
        }
        visibility
    }

    /// Whether this is a Slurm job that was given no GPU. By default it can still see those of other jobs.
    pub fn is_job_without_gpu(variable: Environment) -> bool {
        let is_given_cards =
            [NVIDIA, AMD].into_iter().any(|vendor| !variables_of(vendor, variable).is_empty());
        variable("SLURM_JOB_ID").is_some()
            && !is_given_cards
            && SLURM_GRANTS.iter().all(|name| variable(name).is_none())
    }
}

/// The ranks of the cards that a list names, among cards in PCI order, and why that may be wrong.
fn pick(cards: &[&Card], list: &str, variable: Environment) -> (Vec<usize>, Option<&'static str>) {
    let mut picked = Vec::new();
    let mut doubt = None;
    for entry in list.split(',').map(str::trim) {
        if entry.starts_with("GPU-") || entry.starts_with("MIG-") {
            match cards.iter().position(|card| card.uuid.starts_with(entry)) {
                Some(rank) => picked.push(rank),
                None => return ((0..cards.len()).collect(), Some("no adapter is known by that name")),
            }
            continue;
        }
        // As in CUDA, anything else ends the list. That is how -1 and NoDevFiles hide every card.
        let Ok(rank) = entry.parse::<usize>() else { break };
        if rank >= cards.len() {
            doubt = Some("there are fewer cards than that");
            break;
        }
        let is_in_bus_order = variable("CUDA_DEVICE_ORDER").is_some_and(|order| order == "PCI_BUS_ID");
        if cards.len() > 1 && cards.iter().any(|card| card.bus.is_empty()) {
            doubt = Some("the driver does not tell the cards' PCI addresses");
        } else if !is_in_bus_order && cards.iter().any(|card| card.name != cards[0].name) {
            doubt = Some("the cards differ, and may not be numbered in PCI order");
        }
        picked.push(rank);
    }
    (picked, doubt)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn card(vendor: u32, name: &str, bus: &str) -> Card {
        Card { name: name.into(), vendor, bus: bus.into(), uuid: format!("GPU-{bus}-ffff") }
    }

    /// The visible cards, and how many doubts there are.
    fn seen(cards: &[Card], settings: &[(&str, &str)]) -> (Vec<usize>, usize) {
        let variable =
            |name: &str| settings.iter().find(|setting| setting.0 == name).map(|setting| setting.1.into());
        let Visibility { hidden_by, doubts } = Visibility::of(cards, &variable);
        ((0..cards.len()).filter(|index| hidden_by[*index].is_none()).collect(), doubts.len())
    }

    #[test]
    fn cuda_numbers_nvidias_cards_in_pci_order() {
        let cards = [
            card(NVIDIA, "A", "c1"),
            card(0x8086, "Intel", "00"),
            card(NVIDIA, "A", "41"),
            card(NVIDIA, "A", "81"),
        ];
        let cases: [(&str, &[usize], usize); 8] = [
            ("0", &[1, 2], 0),
            ("2, 1", &[0, 1, 3], 0),
            ("", &[1], 0),
            ("-1", &[1], 0),
            ("NoDevFiles", &[1], 0),
            ("GPU-81", &[1, 3], 0),
            ("3", &[1], 1),
            ("MIG-99", &[0, 1, 2, 3], 1),
        ];
        for (list, visible, doubts) in cases {
            assert_eq!(seen(&cards, &[("CUDA_VISIBLE_DEVICES", list)]), (visible.to_vec(), doubts), "{list}");
        }
        assert_eq!(seen(&cards, &[]), (vec![0, 1, 2, 3], 0));
    }

    #[test]
    fn a_number_is_in_doubt_among_unlike_cards_or_without_addresses() {
        let (unlike, first) =
            ([card(NVIDIA, "A", "41"), card(NVIDIA, "B", "81")], ("CUDA_VISIBLE_DEVICES", "0"));
        assert_eq!(seen(&unlike, &[first]), (vec![0], 1));
        assert_eq!(seen(&unlike, &[first, ("CUDA_DEVICE_ORDER", "PCI_BUS_ID")]), (vec![0], 0));
        assert_eq!(seen(&[card(NVIDIA, "A", ""), card(NVIDIA, "A", "")], &[first]), (vec![0], 1));
    }

    #[test]
    fn hip_picks_from_what_rocr_leaves() {
        let cards = ["01", "02", "03"].map(|bus| card(AMD, "R", bus));
        assert_eq!(
            seen(&cards, &[("ROCR_VISIBLE_DEVICES", "2,1"), ("HIP_VISIBLE_DEVICES", "1")]),
            (vec![1], 0)
        );
        assert_eq!(
            seen(&cards, &[("ROCR_VISIBLE_DEVICES", "2"), ("CUDA_VISIBLE_DEVICES", "2")]),
            (vec![2], 0)
        );
        assert_eq!(seen(&cards, &[("HIP_VISIBLE_DEVICES", "")]), (vec![], 0));
    }
}
