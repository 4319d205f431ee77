from docs.python_reference import PAGE, current_page


def test_the_reference_says_what_the_docstrings_do():
    assert PAGE.read_text(encoding="utf-8") == current_page(), "run: python tests/docs/python_reference.py"
