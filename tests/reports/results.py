"""Results to draw and list, timed in the order given so that every figure can be worked out by hand."""

import taktline

HOSTILE = ["=1+1", "</script><script>window.hacked=1</script>", "<img src=x onerror=window.hacked=1>", "$data <!--"]

# Cycles: 100-103, 104-109 (Paint changes over for 3, then works 2), 110-112.5.
RUNNING = {
    "line": {"stations": ["Cut", "Paint"], "transfer_time": 1, "changeovers": [{"station": 2, "time": 3}]},
    "time_unit": "min",
    "start_time": 100,
    "products": [
        {"id": "Old", "times": [1, 1], "quantity": 0},
        {"id": "Tür", "times": [3, 2], "due": 105},
        {"id": "Kit", "times": [4]},
        {"id": "Stub", "times": [2.5]},
    ],
    "on_line": [{"product": "Old", "station": 2}],
}


def timed(request, **options):
    return taktline.solve(request | {"options": {"algorithm": "given", **options}})


def named(names):
    products = [{"id": name, "times": [1] * len(names), "due": 1} for name in names]
    return timed({"request_id": names[0], "line": {"id": names[1], "stations": names}, "products": products})
