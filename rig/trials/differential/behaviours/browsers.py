"""The headers that browsers send, by the kind of thing that they ask for."""

from dataclasses import dataclass

_DESTINATIONS = {"png": "image", "css": "style", "js": "script", "woff2": "font",
                 "html": "document"}


@dataclass(frozen=True)
class Browser:
    agent: str
    language: str
    images: str

    def headers(self) -> dict[str, str]:
        return {"User-Agent": self.agent, "Accept-Language": self.language,
                "Accept-Encoding": "gzip, deflate"}

    def asking_for(self, path: str, page: str = "", same_origin: bool = True) -> dict[str, str]:
        """`page` is the URL of the page that needs it. Fonts and scripts' requests use CORS."""
        destination = _DESTINATIONS.get(path.partition("?")[0].rpartition(".")[2], "empty")
        mode = {"document": "navigate", "font": "cors", "empty": "cors"}.get(destination, "no-cors")
        accept = {"image": self.images, "style": "text/css,*/*;q=0.1",
                  "document": "text/html,application/xhtml+xml,*/*;q=0.8"}.get(destination, "*/*")
        headers = {"Accept": accept, "Sec-Fetch-Dest": destination, "Sec-Fetch-Mode": mode,
                   "Sec-Fetch-Site": ("same-origin" if same_origin else "cross-site")
                   if page else "none"}
        if page:
            headers["Referer"] = page
        if page and mode == "cors":
            headers["Origin"] = origin_of(page)
        return headers


def origin_of(url: str) -> str:
    return "/".join(url.split("/")[:3])


CHROME = Browser("Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) "
                 "Chrome/131.0.0.0 Safari/537.36", "de-DE,de;q=0.9",
                 "image/avif,image/webp,image/apng,image/svg+xml,image/*,*/*;q=0.8")
FIREFOX = Browser("Mozilla/5.0 (Android 14; Mobile; rv:133.0) Gecko/133.0 Firefox/133.0",
                  "fr-FR,fr;q=0.8", "image/avif,image/webp,image/png,image/*;q=0.8,*/*;q=0.5")
