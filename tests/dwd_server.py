"""A web server on loopback that has the DWD's layout, invented stations, and faults to order."""

import io
import threading
import zipfile
from collections import defaultdict
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import urlsplit

import numpy as np

ROOT = "/climate/"
STATION_Z0 = 0.055  # what the gust factor of 1.5 at a height of 10 m stands for
FOLDERS = {
    "FF": "wind",
    "N": "cloudiness",
    "CS": "cloud_type",
    "RR": "precipitation",
    "FX": "extreme_wind",
}
HISTORICAL, RECENT = ("2019-01-01", "2021-12-31"), ("2021-11-01", "2022-02-28")
LONG_AGO = ("2005-01-01", "2005-01-31")


class Invented(NamedTuple):
    name: str
    latitude: float
    longitude: float
    elevation: int
    products: str
    closed: str = ""  # the products that it had only long ago
    main_direction: int = 240
    mean_speed: float = 4.0


STATIONS = {
    101: Invented("Feldheim (Flugplatz)", 52.05, 10.05, 90, "FF N CS RR FX"),
    102: Invented("Windhagen/Süd", 52.3, 10.4, 120, "FF FX", main_direction=300, mean_speed=5),
    103: Invented("Hoher Kopf", 52.01, 10.01, 950, "FF", mean_speed=9),
    104: Invented("Altdorf, Kreis Nirgends", 52.0, 10.0, 80, "", closed="FF N"),
    105: Invented("Regenau", 52.31, 10.42, 110, "RR"),
    106: Invented("Ohne Datei", 52.0, 10.001, 80, ""),
    107: Invented("Talgrund", 51.8, 9.8, 150, "FF RR", "N", main_direction=150, mean_speed=2.5),
}


@cache
def weather(number):
    """A station's hours from 2005 on, by the DWD's column names."""
    station, random = STATIONS[number], np.random.default_rng(number)
    size = 18 * 8766

    def slowly_varying():
        return np.convolve(random.normal(size=size), np.ones(12) / 12**0.5, "same")

    along, across = 0.8 + slowly_varying(), 0.8 * slowly_varying()
    speed = np.hypot(along, across)
    speed = np.maximum(np.round(speed * station.mean_speed / speed.mean(), 1), 0.1)
    direction = station.main_direction + np.degrees(np.arctan2(across, along))
    cloud = np.clip(np.round(5 + 3 * slowly_varying()), 0, 8).astype(int)
    return {
        "F": speed,
        "D": (np.round(direction / 10).astype(int) - 1) % 36 * 10 + 10,
        "V_N": cloud,
        "V_S1_CS": np.where(cloud, 6, -1),
        "R1": np.round(np.maximum(slowly_varying() - 1.3, 0), 1),
        "FX_911": np.round(1.5 * speed, 1),
    }


@cache
def archive(number, code, first, last, without=""):
    station = STATIONS[number]
    times = np.arange(np.datetime64(first, "h"), np.datetime64(last, "h") + 24)
    rows = (times - np.datetime64("2005", "h")).astype(int)
    names = {"FF": "F D", "N": "V_N", "CS": "V_N V_S1_CS", "RR": "R1", "FX": "FX_911"}[code].split()
    stamps = "\n".join(np.datetime_as_string(times)).replace("-", "").replace("T", "").split()
    values = weather(number) | {without: np.full(rows[-1] + 1, -999)}
    columns = [map(str, values[name][rows].tolist()) for name in names]
    place = f"{station.elevation};{station.latitude};{station.longitude}"
    sensor = [
        "Stations_ID;Geberhoehe ueber Grund [m];Von_Datum;Bis_Datum;Geraetetyp Name;eor;",
        f"{number};10;20050101;20221231;Schalenstern;eor;",
    ]
    members = {
        f"produkt_{code.lower()}_stunde": [
            f"STATIONS_ID;MESS_DATUM;{';'.join(names)};eor",
            *(f"{number};{';'.join(row)};eor" for row in zip(stamps, *columns, strict=True)),
        ],
        "Metadaten_Geographie": [
            "Stations_id;Stationshoehe;Geogr.Breite;Geogr.Laenge;von_datum;bis_datum;Stationsname",
            f"{number};{place};20050101;;{station.name}",
        ],
        f"Metadaten_Parameter_{code.lower()}_stunde": [
            "Stations_ID;Von_Datum;Bis_Datum;Parameter;Zusatz-Info;eor;",
            *(f"{number};20050101;20221231;{name};Stundenwerte in UTC;eor;" for name in names),
        ],
        **({"Metadaten_Geraete_Windgeschwindigkeit": sensor} if code == "FF" else {}),
        **({"Metadaten_Geraete_Maxwind": sensor} if code == "FX" else {}),
    }
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
        for name, lines in members.items():
            packed.writestr(f"{name}_{number:05d}.txt", "\r\n".join([*lines, ""]).encode("latin-1"))
    return stream.getvalue()


def invented_files():
    """By its path, each file's bytes or the arguments of `archive`."""
    files = {}
    for code, folder in FOLDERS.items():
        lines = [
            "Stations_id von_datum bis_datum Stationshoehe geoBreite geoLaenge Stationsname "
            "Bundesland Abgabe",
            "----------- --------- --------- ------------- --------- --------- -------- ------",
        ]
        for number, station in STATIONS.items():
            stem, is_closed = f"stundenwerte_{code}_{number:05d}", code in station.closed.split()
            is_open, days = code in station.products.split(), LONG_AGO if is_closed else HISTORICAL
            first, last, newest = (day.replace("-", "") for day in (*days, RECENT[1]))
            if is_open or is_closed:
                name = f"{stem}_{first}_{last}_hist.zip"
                files[f"hourly/{folder}/historical/{name}"] = (number, code, *days)
            if is_open:
                files[f"hourly/{folder}/recent/{stem}_akt.zip"] = (number, code, *RECENT)
            if is_open or is_closed or number == 106:
                lines.append(
                    f"{number:05d} {first} {last if is_closed else newest} {station.elevation:14d} "
                    f"{station.latitude:11.4f} {station.longitude:9.4f} {station.name:40} "
                    f"{'Niedersachsen':40} Frei"
                )
        for age in ("historical", "recent"):
            name = f"hourly/{folder}/{age}/{code}_Stundenwerte_Beschreibung_Stationen.txt"
            files[name] = "\r\n".join([*lines, ""]).encode("latin-1")
    return files


class DwdServer(ThreadingHTTPServer):
    """`faults` holds, by the end of a path, what goes wrong in its next answers.

    A fault is an HTTP status, the name of a method of `Handler`, or bytes to send instead.
    """

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.address = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}{ROOT}"
        self.files, self.faults = invented_files(), defaultdict(list)
        self.requests, self.date, self.more_links = [], "01-Mar-2022 08:55", []
        self.closing = threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def stop(self):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, request, client_address):
        """A client that has timed out leaves a broken pipe."""

    def empty(self, number, code, column):
        """Keep a product's files and their names, but mark all values of a column as missing."""
        for path in self.files:
            if f"_{code}_{number:05d}_" in path:
                self.files[path] = (*self.files[path], column)

    def add(self, number, code):
        """Give a station the historical file of a further product."""
        name = f"stundenwerte_{code}_{number:05d}_20190101_20211231_hist.zip"
        self.files[f"hourly/{FOLDERS[code]}/historical/{name}"] = (number, code, *HISTORICAL)

    def downloads(self):
        return [path.rpartition("/")[2] for path in self.requests if path.endswith(".zip")]

    def content(self, path):
        if path in self.files:
            found = self.files[path]
            return found if isinstance(found, bytes) else archive(*found)
        names = [name.removeprefix(path) for name in self.files if name.startswith(path)]
        if not path.endswith("/") or not names:
            return None
        links = (
            f'<a href="{name}">{name if len(name) <= 50 else name[:47] + "..&gt;"}</a> {self.date}'
            for name in ["../", *self.more_links, *names]
        )
        return "\r\n".join(["<html><body><pre>", *links, "</pre></body></html>"]).encode()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        path = urlsplit(self.path).path.removeprefix(ROOT)  # as a proxy, it gets whole addresses
        faults = next((f for end, f in self.server.faults.items() if path.endswith(end) and f), [])
        fault, body = faults.pop(0) if faults else "whole", self.server.content(path)
        if body is None or isinstance(fault, int):
            self.send_error(404 if body is None else fault)
        elif isinstance(fault, bytes):
            self.whole(fault)
        else:
            getattr(self, fault)(body)

    def log_message(self, *arguments):
        pass

    def begin(self, length):
        self.send_response(200)
        if length is not None:
            self.send_header("Content-Length", str(length))
        self.end_headers()

    def whole(self, body):
        self.begin(len(body))
        self.wfile.write(body)

    def cut(self, body):
        self.begin(len(body))
        self.wfile.write(body[: len(body) // 2])

    def cut_unannounced(self, body):
        self.begin(None)
        self.wfile.write(body[: len(body) // 2])

    def hung_up(self, body):
        pass

    def silent(self, body):
        self.server.closing.wait(20)

    def trickling(self, body):
        self.begin(len(body))
        for byte in body:
            self.wfile.write(bytes([byte]))
            if self.server.closing.wait(0.02):
                return

    def huge(self, body):
        self.begin(2**40)

    def moved(self, body, host=""):
        self.send_response(302)
        self.send_header("Location", host + self.path)
        self.end_headers()

    def moved_away(self, body):
        self.moved(body, self.server.elsewhere)
