from decimal import Decimal

import pytest

from agentsig.relay.usage.reports import UsageError, UsageReport, parse


@pytest.mark.parametrize(
    ("data", "report"),
    [
        ({"input_tokens": 3, "output_tokens": 4.0, "cost": None}, UsageReport(3, 4)),
        ({"cost": 0.1 + 0.2}, UsageReport(cost=Decimal("0.3"))),
        ({"cost": "2.50"}, UsageReport(cost=Decimal("2.5"))),
        ({"cost": "7.5e-08"}, UsageReport(cost=Decimal("0.000000075"))),
        ({"cost": ".5"}, UsageReport(cost=Decimal("0.5"))),  # as bc prints it
        ({"cost": -0.0}, UsageReport()),
    ],
)
def test_a_report_is_read_as_it_was_written(data, report):
    assert parse(data) == report


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ([1], "a list is not a JSON object"),
        ({}, "it contains no usage"),
        ({"tokens": 1}, "the key 'tokens' is unknown: use input_tokens, output_tokens or cost"),
        ({"\x1b" * 999: 1}, r"the key '\\x1b.{30,40} is unknown"),
        ({"input_tokens": -1}, "input_tokens is negative"),
        ({"input_tokens": 1.5}, "input_tokens is 1.5: give a whole number"),
        ({"input_tokens": True}, "input_tokens is True: give a plain number"),
        ({"output_tokens": "5"}, "output_tokens is '5': give a plain number"),
        ({"output_tokens": 10**4000}, "output_tokens is over 1,000,000,000"),
        ({"input_tokens": 1, "cost": "-0.01"}, "cost is negative"),
        ({"cost": float("nan")}, "cost is NaN: give a finite number"),
        ({"cost": float("inf")}, "cost is Infinity"),
        ({"cost": "1e999"}, "cost is over 1,000,000"),
        *(
            ({"cost": text}, "give a plain number")
            for text in ("$2", "2,50", "1_0", "NaN", "\u0663")
        ),
    ],
)
def test_a_bad_report_is_refused_with_its_cause(data, cause):
    with pytest.raises(UsageError, match=cause):
        parse(data)
