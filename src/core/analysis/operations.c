#include "analysis/operations.h"

static const Operation QUERY = {"made", "database queries", 0.01, false};
static const Operation COMMIT = {"made", "database commits", 0.1, false};
static const Operation CONNECT = {"opened", "connections", 0.1, false};
static const Operation REQUEST = {"made", "HTTP requests", 0.1, false};
static const Operation OPEN = {"opened", "files", 0.25, false};
static const Operation START = {"started", "processes", 0.25, false};
static const Operation COMPILE = {"compiled", "regular expressions", 0.25, false};
static const Operation ROW = {"iterated over", "DataFrame rows", 0.25, true};
static const Operation INDEX = {"made", "pandas indexing operations", 0.25, false};
static const Operation CONCAT = {"made", "pandas concatenations", 0.25, false};

/* Only the end of a name is given, because libraries move classes among their private modules.
 * Where one of these calls another, the outer one counts. */
static const struct {
    const char *package;
    const char *end;
    const Operation *operation;
} FUNCTIONS[] = {
    {"sqlite3", ".execute", &QUERY},
    {"sqlite3", ".executemany", &QUERY},
    {"psycopg", "Cursor.execute", &QUERY},
    {"psycopg2", ".execute", &QUERY},
    {"asyncpg", ".Connection._do_execute", &QUERY},
    {"pymysql", ".Cursor.execute", &QUERY},
    {"MySQLdb", "Cursor.execute", &QUERY},
    {"mysql", "Cursor.execute", &QUERY},
    {"oracledb", "Cursor.execute", &QUERY},
    {"pyodbc", ".execute", &QUERY},
    {"redis", ".Redis.execute_command", &QUERY},
    {"sqlite3", ".Connection.commit", &COMMIT},
    {"psycopg", "Connection.commit", &COMMIT},
    {"psycopg2", ".commit", &COMMIT},
    {"pymysql", ".Connection.commit", &COMMIT},
    {"sqlite3", "sqlite3.connect", &CONNECT},
    {"psycopg", "Connection.connect", &CONNECT},
    {"psycopg2", "psycopg2.connect", &CONNECT},
    {"pymysql", ".Connection.connect", &CONNECT},
    {"socket", "socket.create_connection", &CONNECT},
    {"socket", ".socket.connect", &CONNECT},
    {"requests", ".HTTPAdapter.send", &REQUEST},
    {"urllib3", ".HTTPConnectionPool.urlopen", &REQUEST},
    {"urllib", ".AbstractHTTPHandler.do_open", &REQUEST},
    {"http", ".HTTPConnection.getresponse", &REQUEST},
    {"httpx", "Client._send_single_request", &REQUEST},
    {"aiohttp", ".ClientSession._request", &REQUEST},
    {"io", "io.open", &OPEN},
    {"subprocess", "subprocess.run", &START},
    {"subprocess", "subprocess.call", &START},
    {"subprocess", ".Popen.__init__", &START},
    {"os", "os.system", &START},
    {"multiprocessing", ".BaseProcess.start", &START},
    {"re", "._compiler.compile", &COMPILE},
    {"pandas", ".DataFrame.iterrows", &ROW},
    {"pandas", "Indexer.__getitem__", &INDEX},
    {"pandas", "Indexer.__setitem__", &INDEX},
    {"pandas", ".DataFrame.__getitem__", &INDEX},
    {"pandas", ".Series.__getitem__", &INDEX},
    {"pandas", ".reshape.concat.concat", &CONCAT},
};

const Operation *operation_of(const Names *names, FunctionId function) {
    if (names->items[function].origin == ORIGIN_PROJECT) {
        return NULL;
    }
    Text package = names_text(names, names->items[function].package);
    Text name = names_of(names, function);
    name = text_until(name, text_find(name, ":"));
    for (size_t at = 0; at < sizeof FUNCTIONS / sizeof *FUNCTIONS; at++) {
        if (text_equals(package, text_of(FUNCTIONS[at].package)) &&
            text_take_suffix(&name, FUNCTIONS[at].end)) {
            return FUNCTIONS[at].operation;
        }
    }
    return NULL;
}
