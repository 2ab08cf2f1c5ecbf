"""What a server does for one request: about a millisecond of work each."""

import json
from collections.abc import Callable

Run = Callable[[], object]

_PAGE = """<table>{% for row in rows %}<tr><td>{{ row.name|title }}<td>{{ row.price }}
    {% if row.sold %}sold{% endif %}{% endfor %}</table>"""


def _rows(count: int) -> list[dict[str, object]]:
    return [{"name": f"item <{at}>", "price": at * 1.5, "sold": at % 3} for at in range(count)]


def django_page() -> Run:
    from django.template import Context, Engine

    template, rows = Engine().from_string(_PAGE), _rows(40)
    return lambda: template.render(Context({"rows": rows}, use_l10n=False, use_tz=False))


def werkzeug_application() -> Run:
    import jinja2
    from werkzeug import Request, Response
    from werkzeug.test import Client

    template, rows = jinja2.Environment(autoescape=True).from_string(_PAGE), _rows(100)

    @Request.application
    def application(request: Request) -> Response:
        return Response(template.render(rows=rows[: request.args.get("count", type=int)]))

    client = Client(application)
    return lambda: client.get("/items?count=100").text


def sqlalchemy_query() -> Run:
    import sqlalchemy as sql
    from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column

    class Base(DeclarativeBase):
        pass

    class Item(Base):
        __tablename__ = "items"
        name: Mapped[str] = mapped_column(primary_key=True)
        price: Mapped[float]
        sold: Mapped[int]

    engine = sql.create_engine("sqlite://")
    Base.metadata.create_all(engine)
    with engine.begin() as connection:
        connection.execute(sql.insert(Item), _rows(100))

    def request() -> str:
        with Session(engine) as session:
            items = session.scalars(sql.select(Item).where(Item.sold > 0).order_by(Item.price))
            return json.dumps([{"name": item.name, "price": item.price} for item in items])

    return request


REQUESTS = {
    "django": django_page,
    "werkzeug": werkzeug_application,
    "sqlalchemy": sqlalchemy_query,
}
