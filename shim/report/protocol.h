/* How a reporting process asks dangle-report for the names of its frames. Private to one release.
 *
 * It runs "dangle-report SYMBOLIZE_FLAG PID [LINKER_NAMES]". Both directions are series of
 * terminated strings, with numbers in hexadecimal and "" for what is not known.
 *
 *   question: module path, build id, offset
 *   answer:   for each symbol, innermost first: ANSWER_SYMBOL, function, file, line, source,
 *             linker name if asked for; then ANSWER_END
 */
#ifndef DANGLE_REPORT_PROTOCOL_H
#define DANGLE_REPORT_PROTOCOL_H

#define SYMBOLIZE_FLAG "--answer-process-1"
#define LINKER_NAMES "linker-names"
#define ANSWER_SYMBOL "symbol"
#define ANSWER_END "end"

#endif
