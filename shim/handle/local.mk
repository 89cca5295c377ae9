include_HEADERS += include/dangle.h
pkginclude_HEADERS = include/dangle/counted.h include/dangle/error.h include/dangle/handle.h \
	include/dangle/plain.h include/dangle/type.h include/dangle/zone.h
