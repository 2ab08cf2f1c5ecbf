"""Each program is slow for one reason, which the summary of a plain `everycall run` must name.

The causes dominate, so that a busy machine changes the figures but not their order.
"""

import os
import re
import sysconfig
import textwrap

import pytest

from support.commands import profile_program, python, write

slow = pytest.mark.slow


def findings_of(result):
    """Each finding on one line, with the source that is shown below it."""
    assert result.returncode == 0, result.stderr
    found = re.findall(r"(?m)^\d\. (.*(?:\n   .*)*)", result.stderr)
    return [" ".join(each.split()) for each in found]


def findings(source, *needed):
    for package in needed:
        pytest.importorskip(package)
    return findings_of(profile_program(source))


def first_beside_imports(source, *needed):
    """What a large library takes to import depends on the disk."""
    return next(each for each in findings(source, *needed) if not each.startswith("Imports"))


def test_one_line_of_a_long_function(here):
    result = profile_program("""
        def reconcile(orders, paid):
            late, total = [], 0
            for order in orders:
                total += order
                if order not in paid:
                    late.append(order)
            return late, total
        reconcile(range(6000), list(range(0, 12000, 2)))
    """)
    first = findings_of(result)[0]
    assert re.match(r"app.reconcile took [^:]* app.py:6 if order not in paid:", first)
    assert len(result.stderr.splitlines()) <= 30


DJANGO = """
    import django
    from django.conf import settings
    settings.configure(DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}})
    django.setup()
    from django.db import connection, models

    class Author(models.Model):
        name = models.TextField()
        class Meta: app_label = "shop"
    class Book(models.Model):
        author = models.ForeignKey(Author, models.CASCADE)
        class Meta: app_label = "shop"

    with connection.schema_editor() as editor:
        editor.create_model(Author)
        editor.create_model(Book)
    Author.objects.bulk_create(Author(name=str(n)) for n in range(20))
    Book.objects.bulk_create(Book(author_id=1 + n % 20) for n in range(2000))
"""  # noqa: E501


@slow
def test_django_queries_for_each_row(here):
    source = """
    def catalogue():
        rows = []
        for book in Book.objects.all():
            rows.append(book.author.name)
        return rows
    catalogue()
    """
    first = first_beside_imports(DJANGO + source, "django")
    assert first.startswith("app.catalogue made 2,000 database queries")
    assert "sqlite3.Cursor.execute" in first
    assert "rows.append(book.author.name)" in first


@slow
def test_django_queries_from_a_template(here):
    source = """
    from django.template import Context, Engine
    def page():
        template = Engine().from_string("{% for b in books %}{{ b.author.name }}{% endfor %}")
        return template.render(Context({"books": Book.objects.all()}))
    page()
    """
    first = first_beside_imports(DJANGO + source, "django")
    assert first.startswith("app.page made 2,001 database queries")
    assert "return template.render(" in first


@slow
def test_sqlalchemy_lazy_loads(here):
    source = """
        from sqlalchemy import Column, ForeignKey, Integer, create_engine, insert
        from sqlalchemy.orm import Session, declarative_base, relationship
        Base = declarative_base()
        class Order(Base):
            __tablename__ = "orders"
            id = Column(Integer, primary_key=True)
            items = relationship("Item")
        class Item(Base):
            __tablename__ = "items"
            id = Column(Integer, primary_key=True)
            order_id = Column(ForeignKey("orders.id"), index=True)
        def count_items(session):
            total = 0
            for order in session.query(Order).all():
                total += len(order.items)
            return total
        engine = create_engine("sqlite://")
        Base.metadata.create_all(engine)
        with Session(engine) as session:
            session.execute(insert(Order), [{"id": n} for n in range(3000)])
            count_items(session)
    """
    first = first_beside_imports(source, "sqlalchemy")
    assert first.startswith("app.count_items made 3,000 database queries")
    assert "total += len(order.items)" in first


@slow
def test_pandas_row_by_row(here):
    source = """
        import pandas as pd
        def revenue(sales):
            total = 0
            for _, row in sales.iterrows():
                total += 1
            return total
        revenue(pd.DataFrame({"price": range(20000), "name": "a"}))
    """
    first = first_beside_imports(source, "pandas")
    assert first.startswith("app.revenue iterated over 20,000 DataFrame rows")
    assert "in sales.iterrows():" in first


@slow
def test_pandas_concat_in_a_loop(here):
    source = """
        import pandas as pd
        def collect(part):
            table = part
            for _ in range(3000):
                table = pd.concat([table, part])
            return table
        collect(pd.DataFrame({"a": [1], "b": [2.0]}))
    """
    first = first_beside_imports(source, "pandas")
    assert first.startswith("app.collect made 3,000 pandas concatenations")
    assert "table = pd.concat([table, part])" in first


@slow
def test_a_query_in_a_helper_and_the_loop_that_calls_it(here):
    first = first_beside_imports("""
        import sqlite3
        db = sqlite3.connect(":memory:")
        db.execute("create table prices as with recursive n(id) as "
                   "(select 1 union all select id + 1 from n limit 20000) select id from n")
        def price(item):
            return db.execute("select count(*) from prices where id = ?", (item,)).fetchone()[0]
        def invoice():
            total = 0
            for item in range(500):
                total += price(item)
        invoice()
    """)
    assert first.startswith("app.price made 500 database queries")
    assert first.endswith("from app.py:11 total += price(item)")


@slow
def test_requests_one_after_another(here):
    first = first_beside_imports("""
        import threading, time
        from http.server import BaseHTTPRequestHandler, HTTPServer
        from urllib.request import ProxyHandler, build_opener
        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                self.send_response(204)
                self.end_headers()
            def log_message(self, *arguments): pass
        server = HTTPServer(("127.0.0.1", 0), Handler)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        def crawl(opener):
            for page in range(600):
                opener.open(f"http://127.0.0.1:{server.server_port}/{page}").close()
        crawl(build_opener(ProxyHandler({})))
    """)
    assert first.startswith("app.crawl made 600 HTTP requests")


@slow
def test_patterns_that_overflow_the_cache(here):
    first = first_beside_imports(r"""
        import re
        def censor(text, words):
            for word in words:
                text = re.sub(rf"\b{word}\b", "***", text)
            return text
        censor("a short text", [f"word{n}" for n in range(5000)])
    """)
    assert first.startswith("app.censor compiled 5,000 regular expressions")
    assert "text = re.sub(" in first


@slow
def test_a_pattern_that_backtracks(here):
    result = profile_program("""
        import re
        def validate(text):
            return re.match(r"(a+)+$", text)
        validate("a" * 23 + "!")
    """)
    assert re.match(
        r"app.validate .* re.(prefix)?match\b.* return re.match", findings_of(result)[0]
    )
    assert re.search(r"re.Pattern.(prefix)?match", result.stderr)


@slow
def test_a_process_for_each_item(here):
    first = first_beside_imports("""
        import subprocess
        def convert(names):
            for name in names:
                subprocess.run("exit 0", shell=True)
        convert(range(150))
    """)
    assert first.startswith("app.convert started 150 processes")


def test_a_slow_import(here):
    write("site-packages/heavy/__init__.py", "import time\ntime.sleep(0.3)")
    first = findings("""
        import sys
        sys.path.append("site-packages")
        import heavy
    """)[0]
    assert re.match(r"Imports took .*: heavy .* app.py:4 import heavy", first)


@slow
def test_the_collector(here):
    first = findings("""
        import gc
        def load():
            rows = []
            for _ in range(30):
                rows += [[] for _ in range(20000)]
                gc.collect()
        load()
    """)[0]
    assert "app.load" in first
    assert re.search(r"<garbage collection> took|of gc.collect", first)


def test_one_await_among_several(here):
    found = findings("""
        import asyncio
        async def load_user():
            await asyncio.sleep(0.001)
        async def load_prices():
            await asyncio.sleep(0.5)
        async def handle():
            await asyncio.gather(load_user(), load_prices())
        asyncio.run(handle())
    """)
    awaits = " ".join([each for each in found if not each.startswith("Imports")][:2])
    assert re.search(r"app.handle was awaiting app.load_prices", awaits)
    assert "load_user" not in awaits


@slow
def test_an_await_under_trio_and_not_its_own_tasks(here):
    source = """
        import trio
        async def load():
            await trio.sleep(0.5)
        trio.run(load)
    """
    assert re.match(r"app.load awaited trio\S*sleep", first_beside_imports(source, "trio"))


@slow
def test_a_blocking_call_in_a_coroutine(here):
    first = first_beside_imports("""
        import asyncio, time
        async def fetch():
            time.sleep(0.05)
            await asyncio.sleep(0)
        async def main():
            await asyncio.gather(*(fetch() for _ in range(8)))
        asyncio.run(main())
    """)
    assert re.match(r"app.fetch was blocked .* 8 calls of time.sleep", first)


@slow
def test_work_in_joblib_workers(here):
    source = """
        from joblib import Parallel, delayed
        def job(number):
            return sum(range(number))
        Parallel(n_jobs=2)(delayed(job)(4_000_000) for _ in range(20))
    """
    assert re.search(
        r"job took .* child process.* in 20 calls", first_beside_imports(source, "joblib")
    )


@slow
def test_work_in_a_script_that_the_program_starts(here):
    write("resize.py", "def resize():\n    return sum(range(30_000_000))\nresize()")
    first = first_beside_imports("""
        import subprocess, sys
        subprocess.run([sys.executable, "resize.py"])
    """)
    assert re.match(r"resize.resize took .* in a child process.* return sum", first)


@slow
def test_the_code_under_test_when_pytest_is_the_program(here, monkeypatch):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    write("stock.py", "def known(items):\n    return [n for n in items if n in items]")
    test = "import stock\ndef test_known():\n    assert stock.known(list(range(12000)))"
    write("test_stock.py", test)
    result = python("-m", "everycall", "run", "pytest", "-q", "-p", "no:cacheprovider")
    first = next(each for each in findings_of(result) if not each.startswith("Imports"))
    assert re.match(r"stock.known\S* took .* stock.py:2 return \[n", first)


def test_an_installed_program_behind_its_console_script(here, monkeypatch):
    source = """
        import time
        def main():
            time.sleep(0.2)
    """
    write("env/lib/site-packages/tool/__init__.py", textwrap.dedent(source))
    monkeypatch.setenv("PYTHONPATH", str(here / "env/lib/site-packages"))
    script = write("env/bin/tool", "#!python\nfrom tool import main\nmain()")
    result = python("-m", "everycall", "run", script)
    assert "so this is about tool." in result.stderr
    assert re.match(r"tool.main was blocked .* time.sleep\(0.2\)", findings_of(result)[0])
