include shim/preload/children/local.mk
TOOL_LIBS += libchildren.la librecord.la libbase.la
