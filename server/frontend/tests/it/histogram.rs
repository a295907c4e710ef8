use crate::memory::Memory;
use costdist_analysis::Law;
use costdist_frontend::annotation::find;
use expect_test::expect;

/// The points, or the error.
fn read(csv: &str, columns: &str) -> String {
    let files = Memory(&[("/src/a.csv", csv)]);
    let unit = files.preprocess(&format!("// Toanalyze: f(X); X ~ histogram(\"a.csv\"{columns})"));
    let annotation = find(&unit.sources, &unit.comments, &files).remove(0);
    match annotation.inputs.first().map(|input| &input.law) {
        Some(Law::Points(points)) => {
            points.iter().map(|(value, p)| format!("{value}: {p}")).collect::<Vec<_>>().join(", ")
        }
        _ => annotation.errors[0].message.clone(),
    }
}

#[test]
fn files_saved_in_many_ways_read_alike() {
    let files = [
        "64\n1500\n64\n64",
        "length\r\n64\r\n\r\n1500\r\n64\r\n64\r\n",
        "Packet length (bytes)\r64.0\r1.5E+03\r0x40\r+64\r",
        "64,3\n1500,1\n7,0",
        "1500,1\n64,2\n64,1",
        "Lengths of 2024, site 7\n\nlength,count\n64,3\n1500,1\n,\nTotal,4",
        "sep=;\nLänge;Anzahl\n64;0,75\n1 500;0,25",
        "length\tshare\n64\t75%\n1500\t25 %",
        "\"length\",\"count\"\n\"64\",\"3,000\"\n\"1,500\",\"1,000\"",
        ",length,count,\n,64,3,\n,1500,1,",
        "# from the log\n64   3\n1500 1",
        "count,length\n3,64\n1,1500",
        "length,count,note\n64,3,ack\n1500,1,",
        "length,count\nbytes,packets\n64,3\n1500,1",
        "```csv\nlength,kind\n64,ack\n64,ack\n64,ack\n1500,data\n```",
        "| count | length |\n|---|:---:|\n| 3 | 64 |\n| 1 | 1500 |",
        " cnt | val \n-----+-----\n   3 |  64\n   1 | 1500",
        "# count,length\n# from the log\n3,64\n1,1500",
        "# count length\n3 64\n1 1500",
        "# packet lengths\n64 3\n1500 1",
        "count,length\n-,B\n3,64\n1,1500",
        "length | count\n64 | 3\n1500 | 1",
        "time,length\n2024-01-01 10:00:00,64\n2024-01-01 10:00:01,64\n2024-01-02 09:00:00,1500\n2024-01-03 09:00:00,64",
    ];
    for csv in files {
        assert_eq!(read(csv, ""), "64: 3/4, 1500: 1/4", "{csv}");
    }
}

#[test]
fn columns_can_be_named() {
    let log = "seq;kind;Length;n\n1;ack;64;3\n2;data;1500;1";
    assert_eq!(read(log, ", \"length\""), "64: 1/2, 1500: 1/2");
    assert_eq!(read(log, ", \"length\", \"n\""), "64: 3/4, 1500: 1/4");
    assert_eq!(read("   3 64\n   1 1500", ", 2, 1"), "64: 3/4, 1500: 1/4");
    assert_eq!(read(log, ", \"size\""), "`a.csv` has no column headed `size`");
    assert_eq!(read("# time length\n1 64\n2 1500", ", \"length\""), "64: 1/2, 1500: 1/2");
    assert!(read("No. Packet Length Retries\n1 64 0", ", \"Length\"").contains("name the columns by number"));
}

#[test]
fn a_guess_at_the_columns_is_stated() {
    let reading = |csv| {
        let files = Memory(&[("/src/a.csv", csv)]);
        let unit = files.preprocess("// Toanalyze: f(X); X ~ histogram(\"a.csv\")");
        find(&unit.sources, &unit.comments, &files).remove(0).inputs.remove(0).reading
    };
    assert_eq!(reading("min,max\n1,64").unwrap(), "`a.csv` is read with values from `min` and their counts from `max`");
    assert!(reading("# frame size\n1 64").unwrap().contains("values from column 1"));
    assert_eq!([reading("length,count\n64,1"), reading("64,1"), reading("length\n64")], [None, None, None]);
}

#[test]
fn doubtful_files_name_the_cause_and_the_row() {
    let files = [
        "",
        "length\n",
        "64\n\n6O\n",
        "64\r\n\r\n64.5\r\n",
        "64\n1,500\n",
        "1,500\n2,000\n",
        "a;b\n64;1.500\n",
        "64,3\n65,\n",
        "64,-3\n",
        "64,0\n",
        "1,2,3\n",
        "time,length\n1,64\n2,64\n",
        "frame,rssi\n1,64\n2,64\n",
        "packets,bytes\n1,64\n2,64\n",
        ",length\n0,64\n1,64\n",
        "retry count,packets\n3,64\n",
        "   3 64\n   1 1500\n",
        "bin,count\n0-63,12\n64-127,3\n",
        "64\n#N/A\n",
        "count,kind\n5,small\n",
        "NaN\n64\n",
        "length\nabout 12\n64\n",
        "length,count\n?,5\n64,1\n",
        "length,count\n12,\n64,\n",
        "1e999999\n2\n",
        "# time,length\n1,64\n",
        "time,length\ns,B\n1,64\n",
        "frame,byte_count\n1,64\n",
        "frameNumber,frameLength\n1,64\n",
        "length,cumulative percent\n64,70\n",
        "retryCount,frames\n0,70\n",
    ];
    let first_part = |csv: &&str| read(csv, "").split("; name the column").next().unwrap().to_owned() + "\n";
    expect![[r#"
        `a.csv` has no rows of numbers
        `a.csv` has no rows of numbers
        `a.csv`, row 3: `6O` is not a number
        `a.csv`, row 3: `64.5` is not a whole number, which an input must be
        `a.csv`, row 2: in `1,500` the `,` may be decimal or may group thousands; write it without
        `a.csv`, row 1: each row may be one number with its digits grouped, or a value and a count
        `a.csv`, row 2: in `1.500` the `.` may be decimal or may group thousands; write it without
        `a.csv`, row 2: column 2 is empty
        `a.csv`, row 1: the count -3 is negative
        `a.csv` has only counts of 0
        `a.csv`, row 1: there are 3 columns
        `a.csv`, row 2: `time` may number the rows of a log, and not hold values
        `a.csv`, row 2: `frame` may number the rows of a log, and not hold values
        `a.csv`, row 2: `bytes` may head values, and not counts
        `a.csv`, row 2: the first column has no heading, so it may only number the rows
        `a.csv`, row 2: either column may hold the counts
        `a.csv`, row 1: the counts may come first, as from `uniq -c`
        `a.csv`, row 2: `0-63` is not a number
        `a.csv`, row 2: `#N/A` is not a number
        `a.csv`, row 2: the only numbers may be counts
        `a.csv`, row 1: `NaN` is not a number
        `a.csv`, row 2: `about 12` is not a number
        `a.csv`, row 2: `?` is not a number
        `a.csv`, row 2: column 2 is empty
        `a.csv`, row 1: `1e999999` is not a number
        `a.csv`, row 2: `time` may number the rows of a log, and not hold values
        `a.csv`, row 3: `time` may number the rows of a log, and not hold values
        `a.csv`, row 2: `frame` may number the rows of a log, and not hold values
        `a.csv`, row 2: `frameLength` may head values, and not counts
        `a.csv`, row 2: `cumulative percent` may be a running total, and not a count
        `a.csv`, row 2: either column may hold the counts
    "#]]
    .assert_eq(&files.iter().map(first_part).collect::<String>());
}
