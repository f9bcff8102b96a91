"""Turns the library's errors into Home Assistant's translated ones."""

from collections.abc import Iterator
from contextlib import contextmanager

from homeassistant.exceptions import HomeAssistantError, ServiceValidationError

from .const import DOMAIN
from .fieldbus import FieldbusError, InvalidCommand


def validation_error(key: str, **placeholders: object) -> ServiceValidationError:
    """Return the error for a call that asks for something which cannot be."""
    return ServiceValidationError(
        translation_domain=DOMAIN,
        translation_key=key,
        translation_placeholders={k: str(v) for k, v in placeholders.items()},
    )


@contextmanager
def translated_errors(board_name: str) -> Iterator[None]:
    """Raise whatever goes wrong as an error that names the board and the cause."""
    try:
        yield
    except FieldbusError as error:
        invalid = isinstance(error, InvalidCommand)
        raise (ServiceValidationError if invalid else HomeAssistantError)(
            translation_domain=DOMAIN,
            translation_key=error.key,
            translation_placeholders={"board": board_name, **error.placeholders},
        ) from error
