//! The JSON form of the Unified Histogram Interface: one object with a histogram under each name.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use sagrada_text::{Error, Result};
use serde_json::{Value, json};

use crate::{Axis, Bin, Histogram, HistogramFile, errors};

/// The JSON for some histograms by their paths. JSON has no place for a sum that is not finite.
pub fn to_json(histograms: &BTreeMap<String, Histogram>) -> Result<Value> {
    let named = histograms.iter().map(|(name, histogram)| {
        let sums = histogram
            .bins()
            .iter()
            .map(|bin| bin.weight_squared + bin.value_squared);
        if sums.sum::<f64>().is_finite() {
            return Ok((name.clone(), histogram_json(histogram)));
        }
        Err(Error::new(
            errors::BAD_HISTOGRAM,
            format!("the histogram {name} holds a sum that is not finite"),
        )
        .with_hint("find the weight or value that is infinite or not a number"))
    });
    named.collect::<Result<_>>().map(Value::Object)
}

/// Reads histograms whose axes are regular, variable or of texts, and whose storage is dense.
pub fn from_json(json: &Value) -> Result<HistogramFile> {
    let unreadable = |what: &str| {
        Error::new(
            errors::BAD_HISTOGRAM,
            format!("{what} is no histogram of the UHI schema that can be read"),
        )
        .with_hint("axes are `regular`, `variable` or `category_str`, and the storage is dense")
    };
    let named = json.as_object().ok_or_else(|| unreadable("this"))?.iter();
    let read = |(name, json): (&String, _)| {
        (
            name.clone(),
            read_histogram(json).ok_or_else(|| unreadable(name)),
        )
    };
    let file: HistogramFile = named.map(read).collect();
    if file.histograms.is_empty() {
        return file.whole().map(|_| HistogramFile::default());
    }
    Ok(file)
}

fn histogram_json(histogram: &Histogram) -> Value {
    let axes = (0..histogram.axes().len()).map(|axis| axis_json(histogram, axis));
    let axes: Vec<_> = axes.collect();
    let array = |quantity: fn(&Bin) -> f64| nested(histogram, &axes, &mut Vec::new(), quantity);
    let storage = if !histogram.is_profile() {
        json!({"type": "weighted", "values": array(|bin| bin.weight), "variances": array(|bin| bin.weight_squared)})
    } else {
        json!({
            "type": "weighted_mean",
            "sum_of_weights": array(|bin| bin.weight),
            "sum_of_weights_squared": array(|bin| bin.weight_squared),
            "values": array(Bin::mean),
            "variances": array(Bin::variance),
        })
    };
    json!({
        "uhi_schema": 1,
        "writer_info": {"sagrada": {"version": env!("CARGO_PKG_VERSION"), "entries": histogram.entries()}},
        "metadata": {"label": histogram.title()},
        "axes": axes,
        "storage": storage,
    })
}

fn axis_json(histogram: &Histogram, index: usize) -> Value {
    let axis = &histogram.axes()[index];
    // Categories must differ, and have no underflow.
    let labels: BTreeSet<_> = axis
        .bin_labels()
        .iter()
        .filter(|label| !label.is_empty())
        .collect();
    if labels.len() == axis.bins() && histogram.filled_bins().all(|(bin, _)| bin[index] > 0) {
        let metadata = json!({"label": axis.label()});
        return json!({"type": "category_str", "categories": axis.bin_labels(), "flow": true, "metadata": metadata});
    }
    let mut json = if axis.is_regular() {
        json!({"type": "regular", "lower": axis.edge(0), "upper": axis.edge(axis.bins()), "bins": axis.bins()})
    } else {
        json!({"type": "variable", "edges": axis.edges()})
    };
    json["underflow"] = true.into();
    json["overflow"] = true.into();
    json["circular"] = false.into();
    json["metadata"] = json!({"label": axis.label()});
    json
}

/// The indices of the bins that the storage has along an axis.
fn stored_bins(json: &Value, axis: &Axis) -> Option<RangeInclusive<usize>> {
    let (underflow, overflow) = match json["flow"].as_bool() {
        Some(overflow) => (false, overflow),
        None => (json["underflow"].as_bool()?, json["overflow"].as_bool()?),
    };
    Some(usize::from(!underflow)..=axis.bins() + usize::from(overflow))
}

/// Arrays within arrays, the first axis outermost.
fn nested(
    histogram: &Histogram,
    axes: &[Value],
    indices: &mut Vec<usize>,
    quantity: fn(&Bin) -> f64,
) -> Value {
    let Some(axis) = histogram.axes().get(indices.len()) else {
        return quantity(histogram.bin(indices)).into();
    };
    let bins = stored_bins(&axes[indices.len()], axis);
    let item = |index| {
        indices.push(index);
        let item = nested(histogram, axes, indices, quantity);
        indices.pop();
        item
    };
    bins.into_iter().flatten().map(item).collect()
}

fn read_histogram(json: &Value) -> Option<Histogram> {
    let storage = &json["storage"];
    let kind = storage["type"].as_str()?;
    let axes = json["axes"].as_array()?;
    let make = if kind.ends_with("mean") {
        Histogram::profile
    } else {
        Histogram::new
    };
    let empty = make(
        label(json),
        axes.iter().map(read_axis).collect::<Option<_>>()?,
    )
    .ok()?;

    let array = |name: &str| {
        let mut cells = vec![0.0; empty.bins().len()];
        gather(&storage[name], axes, &empty, &mut Vec::new(), &mut cells).map(|()| cells)
    };
    let (weights, squares) = match kind {
        "int" | "double" => {
            let values = array("values")?;
            let sizes = values.iter().map(|value| value.abs()).collect();
            (values, sizes)
        }
        "weighted" => (array("values")?, array("variances")?),
        "mean" => (array("counts")?, array("counts")?),
        _ => (array("sum_of_weights")?, array("sum_of_weights_squared")?),
    };
    let bin = |(weight, weight_squared)| Bin {
        weight,
        weight_squared,
        ..Bin::default()
    };
    let mut bins: Vec<_> = weights.into_iter().zip(squares).map(bin).collect();
    if empty.is_profile() {
        for ((bin, mean), variance) in bins
            .iter_mut()
            .zip(array("values")?)
            .zip(array("variances")?)
        {
            bin.value = bin.weight * mean;
            bin.value_squared = variance * bin.freedom() + bin.value * mean;
        }
    }
    let total = bins.iter().map(|bin| bin.weight).sum::<f64>().round() as u64;
    empty
        .with_contents(
            json["writer_info"]["sagrada"]["entries"]
                .as_u64()
                .unwrap_or(total),
            bins,
        )
        .ok()
}

fn read_axis(json: &Value) -> Option<Axis> {
    let axis = match json["type"].as_str()? {
        "regular" => Axis::regular(
            json["bins"].as_u64()? as usize,
            json["lower"].as_f64()?,
            json["upper"].as_f64()?,
        ),
        "variable" => Axis::variable(
            json["edges"]
                .as_array()?
                .iter()
                .map(Value::as_f64)
                .collect::<Option<Vec<_>>>()?,
        ),
        "category_str" => {
            let labels: Vec<String> = serde_json::from_value(json["categories"].clone()).ok()?;
            Axis::regular(labels.len(), 0.0, labels.len() as f64).with_bin_labels(labels)
        }
        _ => return None,
    };
    Some(axis.labelled(label(json)))
}

fn label(json: &Value) -> String {
    json["metadata"]["label"]
        .as_str()
        .unwrap_or_default()
        .to_owned()
}

/// Puts the numbers of nested arrays into their cells. An axis may lack underflow or overflow.
fn gather(
    json: &Value,
    axes: &[Value],
    histogram: &Histogram,
    indices: &mut Vec<usize>,
    cells: &mut [f64],
) -> Option<()> {
    let Some(axis) = axes.get(indices.len()) else {
        cells[histogram.cell(indices.iter().copied())] = json.as_f64()?;
        return Some(());
    };
    let bins = stored_bins(axis, &histogram.axes()[indices.len()])?;
    let items = json
        .as_array()
        .filter(|items| items.len() == bins.clone().count())?;
    for (index, item) in bins.zip(items) {
        indices.push(index);
        gather(item, axes, histogram, indices, cells)?;
        indices.pop();
    }
    Some(())
}
