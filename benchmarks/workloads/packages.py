"""Ordinary uses of well-known packages."""

import asyncio
import inspect
import json
import textwrap
from collections.abc import Callable

Run = Callable[[], object]


def _orders(count: int) -> list[dict[str, object]]:
    return [
        {
            "number": number,
            "customer": f"customer <{number % 37}> & sons",
            "total": number * 3.17,
            "paid": number % 3 == 0,
            "items": [f"item {number + item}" for item in range(4)],
        }
        for number in range(count)
    ]


def django_templates() -> Run:
    import django
    from django.conf import settings
    from django.template import Context, Engine

    settings.configure()
    django.setup()
    template = Engine().from_string("""
        <table>{% for order in orders %}<tr class="{% cycle 'odd' 'even' %}">
        <td>{{ order.number }}<td>{{ order.customer|title }}<td>{{ order.total|floatformat:2 }}
        <td>{% if order.paid %}paid{% else %}open{% endif %}
        <td>{% for item in order.items %}{{ item|upper }} {% endfor %}
        {% endfor %}</table>""")
    orders = _orders(200)
    return lambda: template.render(Context({"orders": orders}))


def jinja2_templates() -> Run:
    import jinja2

    source = """
        {% macro cell(value) %}<td>{{ value }}</td>{% endmacro %}
        <table>{% for order in orders %}<tr class="{{ loop.cycle('odd', 'even') }}">
        {{ cell(order.number) }}{{ cell(order.customer|title) }}{{ cell(order.total|round(2)) }}
        {{ cell('paid' if order.paid else 'open') }}{{ cell(order['items']|map('upper')|join) }}
        {% endfor %}</table>"""
    environment = jinja2.Environment(autoescape=True)
    orders = _orders(500)
    return lambda: environment.from_string(source).render(orders=orders)


def pygments_highlighting() -> Run:
    import pygments
    from pygments.formatters import HtmlFormatter
    from pygments.lexers import PythonLexer

    source = inspect.getsource(textwrap)
    return lambda: pygments.highlight(source, PythonLexer(), HtmlFormatter())


def docutils_publishing() -> Run:
    import docutils.core

    section = textwrap.dedent("""
        Section {0}
        ===========

        A paragraph with *emphasis*, **strong words**, ``code`` and a footnote [#note{0}]_.
        It goes on for a second line, and points to `Section 0`_.

        - the first item
        - the second item, with a nested list:

          1. one
          2. two

        =====  =====
        Name   Value
        =====  =====
        width  {0}
        =====  =====

        .. note:: A directive with a body.

        .. [#note{0}] The text of the footnote.
        """)
    source = "".join(section.format(number) for number in range(8))
    return lambda: docutils.core.publish_string(source, writer="html5")


def sympy_algebra() -> Run:
    import sympy

    x, y = sympy.symbols("x y")

    def run() -> None:
        sympy.core.cache.clear_cache()
        sympy.factor(sympy.expand((x + 2 * y + 1) ** 5))
        sympy.diff(sympy.sin(x * y) * sympy.exp(x) / (1 + x**2), x, 2)

    return run


def sympy_calculus() -> Run:
    """Deep mutual recursion: over 100,000 distinct call paths."""
    import sympy

    x = sympy.Symbol("x")

    def run() -> None:
        sympy.core.cache.clear_cache()
        sympy.simplify(sympy.integrate(x * sympy.exp(x) * sympy.sin(x), x))

    return run


def networkx_graphs() -> Run:
    import networkx

    def run() -> None:
        graph = networkx.barabasi_albert_graph(400, 3, seed=1)
        networkx.betweenness_centrality(graph, k=10, seed=1)
        networkx.average_clustering(graph)
        networkx.minimum_spanning_tree(graph)
        for source in range(10):
            networkx.single_source_dijkstra(graph, source)

    return run


def sqlalchemy_orm() -> Run:
    import sqlalchemy
    from sqlalchemy import orm

    class Base(orm.DeclarativeBase):
        pass

    class Customer(Base):
        __tablename__ = "customers"
        id: orm.Mapped[int] = orm.mapped_column(primary_key=True)
        name: orm.Mapped[str]
        orders: orm.Mapped[list["Order"]] = orm.relationship()

    class Order(Base):
        __tablename__ = "orders"
        id: orm.Mapped[int] = orm.mapped_column(primary_key=True)
        customer = orm.mapped_column(sqlalchemy.ForeignKey("customers.id"))
        total: orm.Mapped[int]

    engine = sqlalchemy.create_engine("sqlite://")
    Base.metadata.create_all(engine)

    def run() -> int:
        with orm.Session(engine) as session:  # Closing it rolls the rows back.
            for number in range(50):
                orders = [Order(total=total) for total in range(4)]
                session.add(Customer(name=f"customer {number}", orders=orders))
            session.flush()
            session.expunge_all()
            customers = session.scalars(sqlalchemy.select(Customer))
            return sum(order.total for customer in customers for order in customer.orders)

    return run


def asyncio_server() -> Run:
    request = json.dumps(_orders(1)[0]).encode() + b"\n"

    async def answer(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        async for line in reader:
            writer.write(json.dumps({"items": len(json.loads(line)["items"])}).encode() + b"\n")
            await writer.drain()
        writer.close()

    async def ask(address: tuple[str, int]) -> None:
        reader, writer = await asyncio.open_connection(*address)
        for _ in range(50):
            writer.write(request)
            json.loads(await reader.readline())
        writer.write_eof()
        await reader.read()
        writer.close()

    async def serve() -> None:
        async with await asyncio.start_server(answer, "127.0.0.1", 0) as server:
            await asyncio.gather(*(ask(server.sockets[0].getsockname()) for _ in range(10)))

    return lambda: asyncio.run(serve())


WORKLOADS = {
    "django": django_templates,
    "jinja2": jinja2_templates,
    "pygments": pygments_highlighting,
    "docutils": docutils_publishing,
    "sympy": sympy_algebra,
    "sympy-large": sympy_calculus,
    "networkx": networkx_graphs,
    "sqlalchemy": sqlalchemy_orm,
    "asyncio": asyncio_server,
}
