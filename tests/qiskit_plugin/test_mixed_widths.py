"""The reference's rules for integers of different types say what the reader does."""

import re

from qiskit_gkp_mbqc import readers


def test_each_example_has_the_value_that_the_reference_gives():
    section = readers.__doc__.split("### Integers of different types")[1].split("###")[0]
    examples = re.findall(r"So `([^`]+)` is (\S+)\.", section)
    assert len(examples) == 6
    for expression, value in examples:
        text = f"OPENQASM 3; qubit q; int v = {expression}; if (v == {value}) x q;"
        assert readers.read_qasm(text.encode(), "in.qasm").count_ops() == {"x": 1}, expression
